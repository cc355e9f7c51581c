package config

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/proto/auth"
)

func TestBadGroupsAreRefusedWithTheirLine(t *testing.T) {
	const air = "spaces: [{name: air, group: '239.1.2.3:3000', layout: dis}]\n"
	for text, want := range map[string]string{
		"groups: []":           "groups is empty",
		"groups:":              "groups is empty",
		"groups: [10.0.0.0/8]": "is not multicast",
		"groups: 224.0.0.0/3":  "is not multicast",
		"groups: [air]":        "must be an IPv4 address or prefix",
		"receivers: [{port: eth1, space: air}]\ngroups: 239.2.0.0/16": "which groups leaves out",
	} {
		_, err := Parse("router.yaml", []byte(air+text))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "router.yaml:2") {
			t.Errorf("%q: got %v; want %q on line 2", text, err, want)
		}
	}
}

func TestARoutersKeysAllowOnlyWhatItsGroupsDoToo(t *testing.T) {
	choices := [][]netip.Prefix{nil}
	for _, text := range []string{"239.0.0.0/8", "239.1.0.0/16", "239.1.2.3/32", "232.0.0.0/8"} {
		choices = append(choices, []netip.Prefix{netip.MustParsePrefix(text)})
	}
	for _, ofKey := range choices {
		for _, ofRouter := range choices {
			c := Config{Keys: []auth.Key{{Groups: ofKey}}, Groups: ofRouter}
			for _, text := range []string{"239.1.2.3", "239.1.9.9", "239.9.9.9", "232.1.1.1", "225.1.1.1"} {
				group := netip.MustParseAddr(text)
				want := c.Keys[0].MayUse(group) && c.Groups.Has(group)
				if c.RouterKeys()[0].MayUse(group) != want {
					t.Errorf("key %v, router %v: %v should be allowed: %t", ofKey, ofRouter, group, want)
				}
			}
		}
	}
}
