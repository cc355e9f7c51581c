package config

import (
	"strings"
	"testing"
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
