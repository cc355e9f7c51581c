// Package plot draws lines with intervals as SVG that stands alone, and is fit to print in grey.
//
// Start at Plot. scale.go chooses the ticks, svg.go lays a plot out, and pen.go writes its elements.
package plot

import (
	"math"
	"slices"
	"strings"
	"unicode"
)

// MostLines is how many lines can be told apart. A plot with more draws the first so many, and says so.
const MostLines = 12

// A Plot is one measure against one setting. Any of its text may be a user's.
type Plot struct {
	// Title is a caption. It is not drawn, since a paper sets its own.
	Title string
	X, Y  Axis
	Lines []Line
	// Notes are sentences under the legend, such as what the intervals are.
	Notes []string
	// Unmarked leaves out the marker at each point, for lines with very many.
	Unmarked bool
}

// An Axis is in base units, such as bytes or seconds. The plot chooses a prefix.
type Axis struct {
	Title string
	Unit  Unit
	// Categories name the values 0, 1, 2 and so on. They are for the x axis, and their points are not joined.
	Categories []string
	// Logarithmic needs values that are not negative. Zero stands one step before the least power of ten.
	Logarithmic bool
}

// A Unit is a symbol. A count has none.
type Unit string

// These units take SI prefixes, except that a Share of 1 is shown as 100%.
const (
	Bytes            Unit = "B"
	Seconds          Unit = "s"
	BitsPerSecond    Unit = "bit/s"
	PacketsPerSecond Unit = "pps"
	Share            Unit = "%"
)

// Datagrams are counted, with no prefix.
const Datagrams Unit = "datagrams"

// A Line has points in any order. One with no name is not in the legend.
type Line struct {
	Name   string
	Points []Point
}

// A Point has an interval that reaches Below and Above its Y by those amounts.
type Point struct {
	X, Y         float64
	Below, Above float64
	// Apart keeps the point off its line, because its X is a special value.
	Apart bool
}

// isDrawable is false of NaN, and of numbers so large or small that arithmetic on an axis would overflow.
func (p Point) isDrawable() bool {
	const smallest, largest = 1e-150, 1e150
	return !slices.ContainsFunc([]float64{p.X, p.Y, p.Below, p.Above}, func(value float64) bool {
		size := math.Abs(value)
		return math.IsNaN(size) || size > largest || (size > 0 && size < smallest)
	})
}

// SuitsLogarithm reports whether values span two powers of ten, and would crowd at one end of a linear axis.
func SuitsLogarithm(values []float64) bool {
	const leastRatio, crowdedShare = 100, 0.2
	distinct := slices.Compact(slices.Sorted(slices.Values(values)))
	if len(distinct) < 3 || distinct[0] <= 0 {
		return false
	}
	most := distinct[len(distinct)-1]
	median := distinct[(len(distinct)-1)/2]
	return most >= leastRatio*distinct[0] && median < crowdedShare*most
}

// FileName is the title in lower case, with a dash for all that is not a letter or a digit. So it names no folder.
func (p Plot) FileName() string {
	const mostBytes = 150
	words := strings.FieldsFunc(strings.ToLower(p.Title), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	name := strings.Join(words, "-")
	return strings.ToValidUTF8(name[:min(len(name), mostBytes)], "") + ".svg"
}

// Sentence turns a title in capitals, or a key with underscores, into words that start with a capital.
func Sentence(title string) string {
	letters := []rune(strings.ToLower(strings.ReplaceAll(title, "_", " ")))
	if len(letters) > 0 {
		letters[0] = unicode.ToUpper(letters[0])
	}
	return string(letters)
}

// Add puts a point on the line of some name, which it starts if need be.
func (p *Plot) Add(name string, point Point) {
	at := slices.IndexFunc(p.Lines, func(line Line) bool { return line.Name == name })
	if at < 0 {
		at = len(p.Lines)
		p.Lines = append(p.Lines, Line{Name: name})
	}
	p.Lines[at].Points = append(p.Lines[at].Points, point)
}
