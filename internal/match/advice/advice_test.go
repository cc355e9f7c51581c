package advice

import (
	"strings"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

func wantAdvice(t *testing.T, expression string, advice []string, want string) {
	t.Helper()
	if got := strings.Join(advice, "\n"); !strings.HasPrefix(got, want) || want == "" && got != "" {
		t.Errorf("%s draws %q, not %q", expression, got, want)
	}
}

func TestWarnings(t *testing.T) {
	for expression, want := range map[string]string{
		"force == 300":                 "force == 300 can never hold, because force is a whole number from 0 to 255",
		"x > 1 or not 2.5 == force":    "force == 2.5 can never hold",
		"entity > -1":                  "entity > -1 always holds",
		"force != 256":                 "force != 256 always holds",
		"force < 0":                    "force < 0 can never hold",
		"vx == 0.1":                    "vx == 0.1 can never hold, because vx is an f32",
		"force == 1 && force == 2":     "the filter matches nothing",
		"lat > 100":                    "lat > 100 can never hold, because lat is from -90 to 90",
		"lon < 350":                    "lon < 350 always holds",
		"lat > 50 && lat < 40":         "the filter matches nothing that has a position",
		"lat > 50 && alt < 40":         "",
		"false":                        "",
		"true":                         "",
		"entity >= 0 && entity < 9":    "",
		"vx == 0.5 && x == 0.1":        "",
		"force == 300 && forse == 1":   "",
		"force == friendly && x > 1e9": "",
	} {
		wantAdvice(t, expression, Warnings(filter.DIS(), expression), want)
	}
}

func TestOnlyASmallSphereDrawsAHint(t *testing.T) {
	for expression, want := range map[string]string{
		"within(47, -8.5, 10km)": "within is a sphere, so it leaves out an aircraft more than 10000 m overhead; " +
			"over(47, -8.5, 10000) takes any altitude",
		"within(47, 8, 50km)":                   "",
		"over(47, 8, 10km)":                     "",
		"within(47, 8)":                         "",
		"domain == land && within(47, 8, 10km)": "",
	} {
		wantAdvice(t, expression, Hints(filter.DIS(), expression), want)
	}
}

func TestAMissIsBlamedOnTheSphereOnlyIfOverWouldPass(t *testing.T) {
	overhead := (&dis.EntityState{Location: geo.Position{Lat: 47, Lon: 8, Alt: 11_000}.Geocentric()}).Encode()
	for expression, isBlamed := range map[string]bool{
		"force == 0 && within(47, 8, 10km)": true,
		"force == 1 && within(47, 8, 10km)": false,
		"within(47, 8, 12km)":               false,
		"within(48, 8, 10km)":               false,
	} {
		if got := ExplainMiss(filter.DIS(), expression, overhead); (got != "") != isBlamed {
			t.Errorf("%s draws %q", expression, got)
		}
	}
}
