package plot

import (
	"encoding/xml"
	"fmt"
	"strings"
	"unicode"
)

// Colours are attributes, so that any program shows them. Each element also has a class, by which a page recolours it.
const (
	inkColour   = "#1a1f27"
	gridColour  = "#dfe3e9"
	paperColour = "#ffffff"
)

// Sizes of text, in the plot's own pixels.
const (
	fontSize   = 14
	lineHeight = 18
	// centring moves a baseline so that the text's middle is at a given height.
	centring = 5
)

// Each line differs from the others in its dashes or its marker, and not in colour alone.
var (
	colours = [MostLines]string{
		"#1565c0", "#c85a00", "#12866b", "#8e44ad", "#c2185b", "#6b7700",
		"#0086a8", "#795548", "#5c6bc0", "#a87900", "#455a64", "#d32f2f",
	}
	dashes = [MostLines]string{
		"none", "7 4", "2 3", "10 3 2 3", "14 5", "4 4",
		"2 7", "10 3 2 3 2 3", "20 3", "4 9", "7 3 7 3 2 3", "1 2",
	}
	// A marker is a path round the origin: a circle, square, triangle, diamond, triangle pointing down, or cross.
	markers = []string{
		"M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0z", "M-4 -4h8v8h-8z", "M0 -5l4.5 8h-9z",
		"M0 -6l6 6l-6 6l-6 -6z", "M0 5l4.5 -8h-9z", "M-2 -5h4v3h3v4h-3v3h-4v-3h-3v-4h3z",
	}
)

// A pen collects the elements of an SVG.
type pen struct {
	strings.Builder
}

func (p *pen) printf(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

// text writes words, whose anchor is start, middle or end.
func (p *pen) text(x, y float64, anchor, words string) {
	p.printf(`<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`, x, y, anchor, escape(words))
}

// turnedText is text that is turned anticlockwise about its anchor.
func (p *pen) turnedText(x, y float64, degrees int, anchor, words string) {
	p.printf(`<text transform="translate(%.1f %.1f) rotate(%d)" text-anchor="%s">%s</text>`,
		x, y, -degrees, anchor, escape(words))
}

func (p *pen) rule(class, colour string, x1, y1, x2, y2 float64) {
	p.printf(`<path class="%s" stroke="%s" d="M%.1f %.1fL%.1f %.1f"/>`, class, colour, x1, y1, x2, y2)
}

// beginLine opens a group in a line's colour, which endLine closes.
func (p *pen) beginLine(line int) {
	p.printf(`<g class="line%d" color="%s" stroke="currentColor" stroke-width="1.5" fill="none">`, line, colours[line])
}

func (p *pen) endLine() { p.printf(`</g>`) }

// stroke joins points, each written as "x,y".
func (p *pen) stroke(line int, points []string) {
	p.printf(`<polyline stroke-width="2" stroke-linejoin="round" stroke-dasharray="%s" points="%s"/>`,
		dashes[line], strings.Join(points, " "))
}

// marker is hollow for every other line, so that lines which coincide both show.
func (p *pen) marker(line int, x, y float64) {
	fill := "none"
	if (line+line/len(markers))%2 == 0 {
		fill = "currentColor"
	}
	p.printf(`<path transform="translate(%.1f %.1f)" fill="%s" d="%s"/>`, x, y, fill, markers[line%len(markers)])
}

// interval is a bar with a cap at each end. The caps are wider than a marker, so that a short interval shows.
func (p *pen) interval(x, bottom, top float64) {
	p.printf(`<path class="interval" stroke-width="1" d="M%.1f %.1fh16m-8 0V%.1fm-8 0h16"/>`, x-8, bottom, top)
}

func pair(x, y float64) string { return fmt.Sprintf("%.1f,%.1f", x, y) }

// escape keeps words as text, in XML and in HTML, and keeps them from reordering what is beside them.
func escape(words string) string {
	printable := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, words)
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(printable)) // a builder takes anything
	return escaped.String()
}

// widthOf is an estimate that errs on the wide side, since the viewer chooses the font.
func widthOf(words string) (width float64) {
	const narrow, capital = 0.58 * fontSize, 0.75 * fontSize
	for _, r := range words {
		switch {
		case r > unicode.MaxLatin1 || strings.ContainsRune("mwMW%@", r):
			width += fontSize
		case unicode.IsUpper(r) || strings.ContainsRune("=+<>&#", r):
			width += capital
		default:
			width += narrow
		}
	}
	return width
}

// fitting counts the bytes at the start of some words that fit a width.
func fitting(words string, width float64) int {
	for i, r := range words {
		width -= widthOf(string(r))
		if width < 0 {
			return i
		}
	}
	return len(words)
}

// shorten cuts the middle out of words that are too wide, since names often differ only at their ends.
func shorten(words string, width float64) string {
	if widthOf(words) <= width {
		return words
	}
	half := (width - fontSize) / 2
	return words[:fitting(words, half)] + "…" + words[fitting(words, widthOf(words)-half+fontSize/2):]
}

// wrap breaks words into a few rows, at spaces where it can.
func wrap(words string, width float64) (rows []string) {
	const mostRows = 4
	for len(rows) < mostRows-1 && widthOf(words) > width {
		end := fitting(words, width)
		if space := strings.LastIndex(words[:end], " "); space > 0 {
			end = space
		}
		rows = append(rows, words[:end])
		words = strings.TrimLeft(words[end:], " ")
	}
	return append(rows, shorten(words, width))
}
