package config

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

const airSpace = "spaces: [{name: air, group: '239.1.2.3:3000', layout: dis}]\n"

func TestReceiversAreRead(t *testing.T) {
	c, err := Parse("r.yaml", []byte(airSpace+`receivers:
  - {port: lan, space: air, filter: "force == 1", priority: 3}
  - {port: wan, space: air}
`))
	if err != nil {
		t.Fatal(err)
	}
	want := []Receiver{
		{Port: "lan", Space: "air", Filter: "force == 1", Priority: 3, Line: 3},
		{Port: "wan", Space: "air", Filter: "true", Line: 4},
	}
	if !slices.Equal(c.Receivers, want) {
		t.Errorf("got %+v, want %+v", c.Receivers, want)
	}
}

func TestABadReceiverIsNamedByFileLineAndCause(t *testing.T) {
	const inBlock = "port: lan\n    space: air\n    filter: |\n      force == 1 ||\n      forse == 2"
	for receiver, want := range map[string]string{
		"{space: air}":                                  "r.yaml:3: port is missing",
		"{port: lan}":                                   "r.yaml:3: space is missing",
		"{port: lan, space: aer}":                       `r.yaml:3: unknown space "aer"; did you mean "air"?`,
		"{port: lan, space: air, filter: }":             "r.yaml:3: the filter is empty",
		"{port: lan, space: air, filter: 'forse == 1'}": `r.yaml:3: in the filter, column 1: unknown field "forse"`,
		"{port: lan, space: air, priority: 256}":        "r.yaml:3: priority is 256; it must be a whole number from 0 to 255",
		"{port: lan, space: air, filtre: 'x < 1'}":      `r.yaml:3: unknown key "filtre"`,
		inBlock: `r.yaml:7: on line 2 of the filter, column 1: unknown field "forse"`,
	} {
		_, err := Parse("r.yaml", []byte(airSpace+"receivers:\n  - "+receiver))
		if !input.Is(err) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", receiver, err, want)
		}
	}
}

func TestAReceiversPortMustBeAnInterface(t *testing.T) {
	c, err := Parse("r.yaml", []byte(airSpace+"receivers:\n  - {port: lan, space: air}\n  - {port: wam, space: air}"))
	if err != nil {
		t.Fatal(err)
	}
	_, err = c.PortFilters([]string{"lan", "wan"})
	const want = `r.yaml:4: the port "wam" is not among this router's interfaces (--iface); did you mean "wan"?`
	if !input.Is(err) || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestADaemonThatWillNotFilterForReceiversSaysSo(t *testing.T) {
	for _, test := range []struct {
		strategy string
		isRouter bool
		want     string
	}{
		{"merge", true, ""},
		{"none", true, "r.yaml:2: the strategy is none"},
		{"merge", false, "r.yaml:2: receivers are for a router"},
	} {
		text := airSpace + "receivers: [{port: lan, space: air}]\nfiltering: {strategy: " + test.strategy + "}"
		c, err := Parse("r.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		c.NoteIdleReceivers(test.isRouter)
		if got, _, _ := strings.Cut(strings.Join(c.Notes, "\n"), ","); got != test.want {
			t.Errorf("%+v: the notes are %q", test, c.Notes)
		}
	}
}

func TestASpacesReceiversHaveALimitOnBoxes(t *testing.T) {
	thousandBoxes := strings.Repeat("force == 1 || ", 999) + "force == 2"
	text := airSpace + "receivers:\n  - &many {port: lan, space: air, filter: '" + thousandBoxes + "'}\n"
	text += strings.Repeat("  - *many\n", signal.MaxBoxes/1000-1)
	if _, err := Parse("r.yaml", []byte(text)); err != nil {
		t.Fatal(err)
	}
	_, err := Parse("r.yaml", []byte(text+"  - {port: wan, space: air}"))
	const want = `r.yaml:4003: the receivers of the space "air" are over the limit of 4000000 boxes`
	if !input.Is(err) || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

// A lab passes its routers their config as JSON, so they compile the filters themselves.
func TestReceiversSurviveJSON(t *testing.T) {
	parsed, err := Parse("r.yaml", []byte(airSpace+"receivers: [{port: eth1, space: air, filter: force == 1, priority: 2}]"))
	if err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(parsed)
	if err != nil {
		t.Fatal(err)
	}
	var passed Config
	if err := json.Unmarshal(encoded, &passed); err != nil {
		t.Fatal(err)
	}
	ports := []string{"eth0", "eth1"}
	want, _ := parsed.PortFilters(ports)
	got, err := passed.PortFilters(ports)
	if err != nil || len(got) != 1 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestAFollowersFilterIsCheckedAndItsSlipsAreNoted(t *testing.T) {
	parse := func(keys string) (Config, error) {
		return Parse("r.yaml", []byte(airSpace+"receivers: [{port: lan, space: air, "+keys+"}]"))
	}
	for keys, want := range map[string]string{
		"follow: local":                       "r.yaml:2: filter is missing",
		"follow: {every: 1s}, filter: x < 1":  "write follow: local",
		"follow: local, filter: x < $nothing": "r.yaml:2: in the filter, column 1: $nothing",
		"filter: x < $x":                      "follow",
	} {
		if _, err := parse(keys); !input.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", keys, err)
		}
	}
	for _, keys := range []string{"filter: force == 300", "follow: local, filter: x < $x || force == 300"} {
		c, err := parse(keys)
		if err != nil || len(c.Notes) == 0 || !strings.HasPrefix(c.Notes[0], "r.yaml:2: ") {
			t.Errorf("%s: %v, %q", keys, err, c.Notes)
		}
	}
}
