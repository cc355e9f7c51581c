package compare

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/files/input"
)

// namesTakeRanges stands for a scenario in which only the keys that start with "names" take 1..8 as it is.
func namesTakeRanges(settings []string) bool {
	return !slices.ContainsFunc(settings, func(setting string) bool {
		return looksLikeRange(strings.SplitN(setting, "=", 2)[1]) && !strings.HasPrefix(setting, "names")
	})
}

func TestRangesAreExpanded(t *testing.T) {
	for vary, want := range map[string]string{
		"k=1..4":                               "1 2 3 4",
		"k=0..100:50":                          "0 50 100",
		"k=1..10:4":                            "1 5 9",
		"k=-1..1":                              "-1 0 1",
		"k=08..10":                             "8 9 10",
		"k=0, 2..3, 64":                        "0 2 3 64",
		"k=0..0.3:0.1":                         "0 0.1 0.2 0.3",
		"k=0..1%:.5":                           "0% 0.5% 1%",
		"k=1..3ms":                             "1ms 2ms 3ms",
		"k=0..1ms:500us":                       "0us 500us 1000us",
		"k=1m..1m30s:15s":                      "60s 75s 90s",
		"k=500kbit..1Mbit:250kbit":             "500kbit 750kbit 1000kbit",
		"k=1_000..2e3:1_000":                   "1000 2000",
		"k=9007199254740993..9007199254740994": "9007199254740993 9007199254740994",
		"k=h1..h8,h1..h9":                      "h1..h8 h1..h9",
		"k=../a.csv,[1..8]":                    "../a.csv [1..8]",
		"names=1..8,1..9":                      "1..8 1..9",
		"names=9..1:x":                         "9..1:x",
	} {
		c, err := New([]string{vary}, 1, namesTakeRanges)
		if err != nil {
			t.Errorf("%s: %v", vary, err)
		} else if got := strings.Join(c.variations[0].values, " "); got != want {
			t.Errorf("%s gives %q, want %q", vary, got, want)
		}
	}
}

func TestOnlyTheKeysThatNeedItAreExpanded(t *testing.T) {
	c, err := New([]string{"names1=1..8", "k=1..2", "names2=1..8", "j=5..6"}, 1, namesTakeRanges)
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(len(c.Runs), c.Settings(3)); got != "4 [names1=1..8 k=2 names2=1..8 j=6]" {
		t.Error(got)
	}
}

func TestBadRangesAreRefusedWithTheFix(t *testing.T) {
	for varied, want := range map[string]string{
		"k=8..1":          "put the smaller end first",
		"k=1..8:0":        "step must be above 0",
		"k=1..8:-1":       "step must be above 0",
		"k=0..0.5":        "needs a step",
		"k=1..":           "write FIRST..LAST",
		"k=0...5":         "write FIRST..LAST",
		"k=1..8:2:3":      "write FIRST..LAST",
		"k=1ms..5Mbit":    "not units of the same thing",
		"k=1ms..1s:5":     "5 could be in either",
		"k=0..1000":       "limit of 1000 runs",
		"k=0..1e99:1e-99": "limit of 1000 runs",
		"k=1..40 j=1..40": "limit of 1000 runs",
		"a=1..1 b=1..1 c=1..1 d=1..1 e=1..1 f=1..1 g=1..1": "at most 6",
	} {
		_, err := New(strings.Fields(varied), 1, namesTakeRanges)
		if !input.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", varied, err, want)
		}
	}
	if _, err := New([]string{"k=1..1000"}, 1, namesTakeRanges); err != nil {
		t.Error(err)
	}
}

func FuzzRangesRiseWithinTheLimit(f *testing.F) {
	for _, text := range []string{"1..8", "0..1ms:250us", "1h..2h:1m30s", "-1e3..1_0:7.5", "1..2:"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		values, err := expandRange(text)
		if (err == nil) != (len(values) > 0) || len(values) > mostRuns {
			t.Fatalf("%d values, and %v", len(values), err)
		}
		if len(slices.Compact(slices.Clone(values))) != len(values) {
			t.Errorf("%v repeats a value", values)
		}
	})
}
