package vm_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/vm"
)

func spaceOfBytes(t *testing.T, names ...string) *filter.Space {
	t.Helper()
	var dimensions []filter.Dimension
	for offset, name := range names {
		dimensions = append(dimensions, filter.Point(filter.Field{Name: name, Offset: offset, Type: filter.U8}))
	}
	space, err := filter.NewSpace(dimensions...)
	if err != nil {
		t.Fatal(err)
	}
	return space
}

func wantSameTerms(t *testing.T, space *filter.Space, written string, plainSpace *filter.Space, plain string) {
	t.Helper()
	if got, want := compile(t, space, written), compile(t, plainSpace, plain); !reflect.DeepEqual(got, want) {
		t.Errorf("%s gives %v, but %s gives %v", written, got, plain, want)
	}
}

func TestWordsMeanWhatSignsAndNumbersDo(t *testing.T) {
	for written, plain := range map[string]string{
		"x > 1 and y > 2 or not z > 3 and force == 1": "x > 1 && y > 2 || !(z > 3) && force == 1",
		"not (x > 1 or y > 2)":                        "!(x > 1 || y > 2)",
		"not not moving()":                            "moving()",
		"not -1 < x":                                  "x <= -1",
		"entity in [1, 2,\n5,] and site == 1":         "(entity == 1 || entity == 2 || entity == 5) && site == 1",
		"entity not in [7, 2]":                        "entity != 2 && entity != 7",
		"not entity in [2]":                           "entity != 2",
		"force in [friendly, neutral]":                "force == 1 || force == 3",
		"opposing == force and land < domain":         "force == 2 && domain > 1",
		"kind == munition or domain == other":         "kind == 2 || domain == 0",
		"within(1, 2, 20km)":                          "within(1, 2, 20000)",
		"x > -5nm and y < 30000ft and z == 500 m":     "x > -9260 && y < 9144 && z == 500",
		"entity == 1.001km or x == 0ft or y == 1NM":   "entity == 1001 || x == 0 || y == 1852",
	} {
		wantSameTerms(t, filter.DIS(), written, filter.DIS(), plain)
	}
}

func TestADeclaredFieldWinsOverAWord(t *testing.T) {
	worded := spaceOfBytes(t, "not", "and", "or", "in", "km", "lat", "air")
	lettered := spaceOfBytes(t, "a", "b", "c", "d", "e", "f", "g")
	for written, plain := range map[string]string{
		"not > 1 && and > 2 || 3 < or && in == 4": "a > 1 && b > 2 || 3 < c && d == 4",
		"not<-1 || !(1 < not)":                    "a < -1 || !(1 < a)",
		"and > 1 and or > 2 or not not > 3":       "b > 1 && c > 2 || !(a > 3)",
		"not in [1] or not in in [2]":             "a == 1 || d != 2",
		"not in == 3":                             "d != 3",
		"km > 1 && lat > 100 && air == 2":         "e > 1 && f > 100 && g == 2",
		"near(not, in, 1, 2, 3)":                  "near(a, d, 1, 2, 3)",
	} {
		wantSameTerms(t, worded, written, lettered, plain)
	}
}

func TestMisusedWordsGetTheFix(t *testing.T) {
	for expression, want := range map[string]string{
		"force == air":              "column 10: air is a value of domain, not of force; write domain == air",
		"entity in [1, fire]":       "column 15: fire is a value of pdu, not of entity",
		"force == frendlie":         `did you mean "friendly"?`,
		"forse == friendly":         `column 1: unknown field "forse"; did you mean "force"?`,
		"lat > 5km":                 "lat is in degrees",
		"over(5km, 47, 8)":          "in degrees, with no unit",
		"over(47, 8)":               "write over(latitude, longitude, distance)",
		"near(lat, lon, 1, 2, 3)":   "use over(",
		"latt > 1":                  `did you mean "lat"?`,
		"force == domain":           "a field on one side and a number on the other",
		"pdu == fire":               "add pdus: all to the space",
		"family == 2":               "add pdus: all to the space",
		"within($lat, $lon, 5)":     "column 8: $lat has a value only in a filter that follows an entity; add follow",
		"within(1, 2, 5mi)":         "the units are m, km, ft and nm",
		"x > 1e308km":               "size is not between",
		"force in (1, 2)":           "expected a list such as [1, 2]",
		"force in []":               "the list is empty",
		"force in [1 2]":            "expected , or ]",
		"force not 1":               "expected in after not",
		"1 in [force]":              "in needs a field on its left",
		"x > 1 AND y > 1":           "write it in lower case",
		strings.Repeat("not ", 999): "limit of 200 levels",
	} {
		if _, err := vm.Compile(filter.DIS(), expression); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", expression, err, want)
		}
	}
}

// Multiplying lists this long would pass the limit on pairs of boxes, so success shows that it was not done.
func TestLongListsAreNotMultiplied(t *testing.T) {
	const count = 20_000
	list := func(format, joint string) string {
		parts := make([]string, count)
		for i := range parts {
			parts[i] = fmt.Sprintf(format, 1+2*(i*7919%count))
		}
		return strings.Join(parts, joint)
	}
	numbers := list("%d", ", ")
	for _, c := range []struct {
		expression string
		terms      int
	}{
		{list("entity != %d", " && "), count + 1},
		{list("!(entity == %d)", " && ") + " && moving()", count + 1},
		{list("(entity != %[1]d && site < 5%[1]d)", " && "), count + 1},
		{"not (entity in [" + numbers + "])", count + 1},
		{"force != 1 and entity not in [" + numbers + "] and within(1, 2, 3)", 2 * (count + 1)},
		{"entity in [" + numbers + "] and entity in [" + numbers + "]", count},
		{"entity in [" + numbers + "] and entity not in [" + numbers + "]", 0},
	} {
		terms, err := vm.Compile(filter.DIS(), c.expression)
		if err != nil || len(terms) != c.terms {
			t.Errorf("%.50s gives %d terms, not %d: %v", c.expression, len(terms), c.terms, err)
		}
	}
}

func TestMergedListsHoldTheRightValues(t *testing.T) {
	space := spaceOfBytes(t, "x")
	gen.Seeds(t, 200, func(t *testing.T, s *gen.Source) {
		var lists []string
		var refused [256]bool
		for range 2 + s.IntN(5) {
			low, high, lone := s.IntN(256), s.IntN(256), s.IntN(256)
			lists = append(lists, fmt.Sprintf("(x > %d || x == %d || x <= %d)", high, lone, low))
			for x := range refused {
				refused[x] = refused[x] || x <= high && x != lone && x > low
			}
		}
		expression := strings.Join(lists, " && ")
		terms := compile(t, space, expression)
		for x := range refused {
			if forwards(space, terms, []byte{byte(x)}) == refused[x] {
				t.Fatalf("%s is wrong for %d", expression, x)
			}
		}
	})
}
