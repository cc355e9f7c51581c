package scenario_test

import (
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/model/scenario"
)

// withReceiver has its receiver on line 6.
func withReceiver(keys string) []byte {
	return []byte(`topology: {routers: [r], hosts: [a, b], links: [{each: [a, b], to: r}]}
spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis}
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}
senders: [{host: a, space: air, generate: {entities: 3, duration: 2s}}]
receivers: [{` + keys + `}]`)
}

func TestAMistakeInFollowingIsExplained(t *testing.T) {
	for keys, want := range map[string]string{
		`space: air, follow: locale, filter: "true"`:  "write local",
		`space: air, follow: local`:                   "filter is missing",
		`space: s, follow: local, filter: "x < $x"`:   "layout: dis",
		`space: air, follow: local, filter: "x < $q"`: "$q is not",
		`space: air, filter: "within($lat, $lon, 5)"`: "follow",
	} {
		_, err := scenario.Parse("f", withReceiver("host: a, "+keys), nil)
		if err == nil || !strings.HasPrefix(err.Error(), "f:6: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", keys, err)
		}
	}
}

func TestSlipsInReceiversAreNoted(t *testing.T) {
	for keys, want := range map[string]string{
		`host: a, filter: "force == 300"`:                               "f:6: ",
		`host: a, follow: local, filter: "x < $x || force == 300"`:      "f:6: ",
		`host: a, follow: {}, filter: "x < $x || force == 300"`:         "f:6: ",
		`host: a, random: {v: [1, 2]}, filter: "x < $v || force > 300"`: "f:6: ",
		`host: b, follow: local, filter: "x < $x"`:                      `"b" has no entity to follow`,
		`host: a, follow: local, filter: "x < $x && x > $x"`:            "",
	} {
		s, err := scenario.Parse("f", withReceiver("space: air, "+keys), nil)
		if err != nil {
			t.Fatal(err)
		}
		if notes := strings.Join(s.Notes, "\n"); !strings.HasPrefix(notes, want) || want == "" && notes != "" {
			t.Errorf("%s: %q", keys, notes)
		}
	}
}
