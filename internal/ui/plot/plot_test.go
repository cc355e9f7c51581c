package plot

import (
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// An element is any part of an SVG, as an XML parser that we did not write reads it.
type element struct {
	XMLName  xml.Name
	Class    string    `xml:"class,attr"`
	Anchor   string    `xml:"text-anchor,attr"`
	X        float64   `xml:"x,attr"`
	Y        float64   `xml:"y,attr"`
	Path     string    `xml:"d,attr"`
	Points   string    `xml:"points,attr"`
	Dashes   string    `xml:"stroke-dasharray,attr"`
	Text     string    `xml:",chardata"`
	Children []element `xml:",any"`
}

func parse(t *testing.T, p Plot) (root element) {
	t.Helper()
	svg := p.SVG(Width)
	if err := xml.Unmarshal(svg, &root); err != nil {
		t.Fatalf("%v in\n%s", err, svg)
	}
	return root
}

func (e element) all(name string) (found []element) {
	for _, child := range e.Children {
		if child.XMLName.Local == name {
			found = append(found, child)
		}
		found = append(found, child.all(name)...)
	}
	return found
}

func (e element) says(words string) bool {
	return slices.ContainsFunc(e.all("text"), func(text element) bool { return text.Text == words })
}

func labelsOf(s scale) string {
	labels := []string{s.title}
	for _, t := range s.ticks {
		labels = append(labels, t.label)
	}
	return strings.Join(labels, " ")
}

func TestTicksAreRoundAndInTheTitlesUnit(t *testing.T) {
	for _, c := range []struct {
		axis   Axis
		values []float64
		want   string
	}{
		{Axis{Unit: BitsPerSecond}, []float64{0, 1.25e6}, " (Mbit/s) 0 0.5 1 1.5"},
		{Axis{Unit: Seconds}, []float64{1.2e-3, 1.35e-3}, " (ms) 1.2 1.25 1.3 1.35"},
		{Axis{Unit: Seconds}, []float64{0, 3000}, " (s) 0 500 1,000 1,500 2,000 2,500 3,000"},
		{Axis{Unit: Share}, []float64{-0.1, 0.3}, " (%) -10 0 10 20 30"},
		{Axis{}, []float64{0, 2}, " 0 1 2"},
		{Axis{}, []float64{0, 0}, " 0 1"},
		{Axis{Logarithmic: true}, []float64{0, 3, 700}, " (log scale) 0 1 10 100 1,000"},
	} {
		if got := labelsOf(newScale(c.axis, c.values, ySteps)); got != c.want {
			t.Errorf("%v: got %q, want %q", c.values, got, c.want)
		}
	}
}

func TestEveryLabelIsItsTicksValue(t *testing.T) {
	prefixes := map[string]float64{"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		size := math.Pow10(random.IntN(16) - 3)
		least := size * random.NormFloat64()
		most := least + size*math.Pow10(-random.IntN(7))*(0.1+random.Float64())
		s := newScale(Axis{Unit: Bytes}, []float64{least, most}, 2+random.IntN(8))
		step := s.ticks[1].value - s.ticks[0].value
		for _, tick := range s.ticks {
			read, err := strconv.ParseFloat(strings.ReplaceAll(tick.label, ",", ""), 64)
			if err != nil || math.Abs(read*prefixes[strings.Trim(s.title, " ()")]-tick.value) > step/1000 {
				t.Fatalf("%v is labelled %q in %s", tick.value, tick.label, labelsOf(s))
			}
		}
		if s.shareOf(least) < -1e-6 || s.shareOf(most) > 1+1e-6 {
			t.Fatalf("%v to %v is outside %s", least, most, labelsOf(s))
		}
	}
}

// The test reads the picture as a person would: by the labels on its axes.
func TestPointsAndIntervalsLieWhereTheAxesSay(t *testing.T) {
	root := parse(t, Plot{
		X: Axis{Title: "Budget"},
		Y: Axis{Title: "Link bytes", Unit: Bytes},
		Lines: []Line{{Name: "merge", Points: []Point{
			{X: 8, Y: 10e6}, {X: 1, Y: 40e6, Below: 10e6, Above: 20e6},
			{X: 0, Y: 5e6, Apart: true}, {X: 2, Y: math.NaN()},
		}}},
	})
	across, down := map[string]float64{}, map[string]float64{}
	for _, text := range root.all("text") {
		if text.Anchor == "end" {
			down[text.Text] = text.Y - centring
		} else {
			across[text.Text] = text.X
		}
	}
	want := pair(across["1"], down["40"]) + " " + pair(across["8"], down["10"])
	if got := root.all("polyline")[0].Points; got != want {
		t.Errorf("the line is %q, want %q", got, want)
	}
	bar := fmt.Sprintf(" %.1fh16m-8 0V%.1fm", down["30"], down["60"])
	if !slices.ContainsFunc(root.all("path"), func(e element) bool { return strings.Contains(e.Path, bar) }) {
		t.Errorf("no interval is %q", bar)
	}
	for _, words := range []string{"Budget", "Link bytes (MB)", "merge"} {
		if !root.says(words) {
			t.Errorf("the plot lacks %q", words)
		}
	}
}

func TestLinesDifferWithoutColourAndTooManyAreCounted(t *testing.T) {
	var p Plot
	for i := range MostLines + 3 {
		p.Add(fmt.Sprint("line ", i), Point{X: 1, Y: 1})
	}
	root := parse(t, p)
	styles := map[string]bool{}
	for _, line := range root.all("polyline") {
		styles[line.Dashes] = true
	}
	if len(styles) != MostLines || !root.says("These are the first 12 of 15 lines.") {
		t.Errorf("the dashes are %v, or the note is missing", styles)
	}
}

func FuzzTextStaysTextAndNumbersStayFinite(f *testing.F) {
	f.Add(`</text><script>a</script>&amp;]]>`, 1.0, 2.0)
	f.Add("../../\x00\x1b\u202e\xff", math.Inf(1), math.NaN())
	f.Add(strings.Repeat("長い名前 ", 100), 1.8446744073709552e19, 1.8446744073709556e19)
	f.Add("", 5e-324, 0.0)
	f.Add("", -1e308, 1e308)
	f.Fuzz(func(t *testing.T, words string, a, b float64) {
		axis := Axis{Title: words, Unit: Unit(words)}
		lines := []Line{{Name: words, Points: []Point{{X: a, Y: b}, {X: b, Y: a}}}}
		for _, x := range []Axis{axis, {Logarithmic: true}, {Categories: []string{words, words}}} {
			p := Plot{Title: words, X: x, Y: axis, Lines: lines, Notes: []string{words}}
			root := parse(t, p)
			for _, text := range append(root.all("text"), root.all("title")...) {
				if len(text.Children) > 0 || strings.ContainsAny(text.Text, "\x1b\u202e") {
					t.Errorf("%q became %+v", words, text)
				}
			}
			for _, line := range root.all("polyline") {
				if strings.ContainsAny(line.Points, "NI") {
					t.Errorf("%v and %v are drawn at %s", a, b, line.Points)
				}
			}
			name := p.FileName()
			if strings.ContainsAny(name, `/\`) || strings.Contains(name, "..") || len(name) > 200 {
				t.Errorf("the file is named %q", name)
			}
		}
	})
}
