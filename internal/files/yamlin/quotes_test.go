package yamlin

import (
	"strings"
	"testing"
)

func TestAnUnquotedFilterInsideBracesGetsTheFix(t *testing.T) {
	for text, needsQuotes := range map[string]bool{
		`{host: a, filter: within(47.46, 8.55, 5000)}`:         true,
		`{filter: x > 1 && over($lat, $lon, 5km), host: a}`:    true,
		`{filter: over(-47,-8,5km)}`:                           true,
		`{host: a, filter: force in [1, 2]}`:                   true,
		`{host: a, filter: x > 1 and force not in [friendly]}`: true,
		`{host: a, filter: "within(47.46, 8.55"}`:              false,
		`{filter: moving() && (x > 1), host: a}`:               false,
		`filter: within(47.46, 8.55, 5000) && force in [1, 2]`: false,
	} {
		document := Parse("test.yaml", []byte("# A receiver.\n"+text+"\n"))
		document.Root().Map("host", "filter")
		err := document.Err()
		hasFix := err != nil && strings.Contains(err.Error(), `in quotes, as in filter: "..."`)
		if hasFix != needsQuotes || !needsQuotes && err != nil {
			t.Errorf("%s: %v", text, err)
		}
	}
}
