package plot

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Width suits one column of a paper, and WideWidth a whole row of a page.
const (
	Width     = 480
	WideWidth = 1000
)

// The layout, in the plot's own pixels.
const (
	margin      = 10
	frameHeight = 240
	tickLength  = 4
	gap         = 8
	// inset keeps the first and last points clear of the frame's sides.
	inset = 12
	// keyLength is that of the sample of a line in the legend.
	keyLength = 40
	// Categories that do not fit side by side are slanted, and cut to a width.
	slantDegrees = 40
	slantedWidth = 170
	// ySteps is the most steps between ticks upward, and xStepWidth the least width of one across.
	ySteps     = 6
	xStepWidth = 44
)

// A drawing is a plot that is being laid out from the top down.
type drawing struct {
	Plot
	pen
	width float64
	x, y  scale
	// left, right, top and bottom are the frame round the data.
	left, right, top, bottom float64
	// height is how much has been used so far.
	height float64
}

// SVG is a whole document, which may also stand in HTML. It refers to nothing outside itself.
func (p Plot) SVG(width int) []byte {
	d := &drawing{Plot: p.drawable(), width: float64(width)}
	d.layOutFrame()
	d.drawYAxis()
	d.drawXAxis()
	for i, line := range d.Lines {
		d.drawLine(i, line.Points)
	}
	d.drawLegend()
	d.height += tickLength
	for _, note := range d.Notes {
		d.drawRows(margin, "start", wrap(note, d.width-2*margin))
	}

	var document pen
	height := math.Ceil(d.height + margin)
	document.printf(`<svg xmlns="http://www.w3.org/2000/svg" class="plot" role="img" width="%d" height="%.0f" `+
		`viewBox="0 0 %[1]d %.0[2]f" font-family="Helvetica, Arial, sans-serif" font-size="%d" fill="%s">`,
		width, height, fontSize, inkColour)
	document.printf(`<title>%s</title>`, escape(p.Title))
	document.printf(`<rect class="paper" width="%d" height="%.0f" fill="%s"/>`, width, height, paperColour)
	document.printf(`%s</svg>`, d.String())
	return []byte(document.String())
}

// drawable returns a copy with no more lines than can be told apart, whose points are finite and in order.
func (p Plot) drawable() Plot {
	if len(p.Lines) > MostLines {
		note := fmt.Sprintf("These are the first %d of %d lines.", MostLines, len(p.Lines))
		p.Notes = append(slices.Clone(p.Notes), note)
	}
	p.Lines = slices.Clone(p.Lines[:min(len(p.Lines), MostLines)])
	for i, line := range p.Lines {
		points := slices.DeleteFunc(slices.Clone(line.Points), func(point Point) bool { return !point.isDrawable() })
		slices.SortStableFunc(points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
		p.Lines[i].Points = points
	}
	return p
}

// layOutFrame chooses the scales. A linear y axis includes zero, so that heights can be compared.
func (d *drawing) layOutFrame() {
	var xs, ys []float64
	if !d.Y.Logarithmic {
		ys = append(ys, 0)
	}
	for _, line := range d.Lines {
		for _, point := range line.Points {
			xs = append(xs, point.X)
			ys = append(ys, point.Y-point.Below, point.Y+point.Above)
		}
	}
	d.y = newScale(d.Y, ys, ySteps)
	d.top = margin + centring
	d.bottom = d.top + frameHeight
	d.left = margin + lineHeight*float64(len(d.yTitle())) + widestLabel(d.y) + 2*gap
	d.right = d.width - margin
	if len(d.X.Categories) > 0 {
		d.x = categoryScale(d.X)
		return
	}
	for steps := int(d.span() / xStepWidth); steps >= 2; steps-- {
		d.x = newScale(d.X, xs, steps)
		d.right = d.width - margin - max(0, widestLabel(d.x)/2-inset)
		if widestLabel(d.x)+2*gap <= d.span()/float64(len(d.x.ticks)-1) {
			return
		}
	}
}

func widestLabel(s scale) (widest float64) {
	for _, t := range s.ticks {
		widest = max(widest, widthOf(t.label))
	}
	return widest
}

func (d *drawing) yTitle() []string { return wrap(d.y.title, frameHeight+2*margin) }

func (d *drawing) across(x float64) float64 { return d.left + inset + d.x.shareOf(x)*d.span() }

// span is the length of the x scale.
func (d *drawing) span() float64 { return d.right - d.left - 2*inset }

func (d *drawing) down(y float64) float64 { return d.bottom - d.y.shareOf(y)*frameHeight }

func (d *drawing) drawYAxis() {
	const upright = 90
	for _, t := range d.y.ticks {
		y := d.down(t.value)
		d.rule("grid", gridColour, d.left, y, d.right, y)
		d.rule("axis", inkColour, d.left-tickLength, y, d.left, y)
		d.text(d.left-gap, y+centring, "end", t.label)
	}
	d.rule("axis", inkColour, d.left, d.top, d.left, d.bottom)
	for i, row := range d.yTitle() {
		d.turnedText(margin+fontSize+lineHeight*float64(i), (d.top+d.bottom)/2, upright, "middle", row)
	}
}

func (d *drawing) drawXAxis() {
	d.rule("axis", inkColour, d.left, d.bottom, d.right, d.bottom)
	d.height = d.bottom + tickLength + lineHeight
	room := d.span() / float64(len(d.x.ticks))
	if len(d.X.Categories) > 0 && widestLabel(d.x)+gap > room {
		d.drawSlantedTicks(room)
	} else {
		for _, t := range d.x.ticks {
			x := d.across(t.value)
			d.rule("axis", inkColour, x, d.bottom, x, d.bottom+tickLength)
			d.text(x, d.bottom+tickLength+lineHeight, "middle", t.label)
		}
	}
	d.height += tickLength
	d.drawRows((d.left+d.right)/2, "middle", wrap(d.x.title, d.right-d.left))
	d.height += gap
}

// drawSlantedTicks labels only some of the categories if they are too many even so.
func (d *drawing) drawSlantedTicks(room float64) {
	sin, cos := math.Sincos(slantDegrees * math.Pi / 180)
	stride := int(math.Ceil(fontSize / sin / room))
	for i := 0; i < len(d.x.ticks); i += stride {
		x := d.across(d.x.ticks[i].value)
		words := shorten(d.x.ticks[i].label, min(slantedWidth, x/cos))
		d.rule("axis", inkColour, x, d.bottom, x, d.bottom+tickLength)
		d.turnedText(x+centring, d.bottom+lineHeight, slantDegrees, "end", words)
		d.height = max(d.height, d.bottom+lineHeight+widthOf(words)*sin)
	}
}

func (d *drawing) drawRows(x float64, anchor string, rows []string) {
	for _, row := range rows {
		d.height += lineHeight
		d.text(x, d.height, anchor, row)
	}
}

func (d *drawing) drawLine(line int, points []Point) {
	d.beginLine(line)
	defer d.endLine()
	var joined []string
	for _, point := range points {
		x := d.across(point.X + d.offset(line))
		if !point.Apart {
			joined = append(joined, pair(x, d.down(point.Y)))
		}
		if point.Below+point.Above > 0 {
			d.interval(x, d.down(point.Y-point.Below), d.down(point.Y+point.Above))
		}
		if !d.Unmarked {
			d.marker(line, x, d.down(point.Y))
		}
	}
	if len(d.X.Categories) == 0 {
		d.stroke(line, joined)
	}
}

// offset sets the lines' points side by side within a category.
func (d *drawing) offset(line int) float64 {
	const spread = 0.6
	if len(d.X.Categories) == 0 {
		return 0
	}
	count := float64(len(d.Lines))
	return spread * (float64(line) - (count-1)/2) / count
}

// drawLegend puts as many entries in a row as fit.
func (d *drawing) drawLegend() {
	x := d.width
	for i, line := range d.Lines {
		if line.Name == "" {
			continue
		}
		width := keyLength + gap + widthOf(line.Name)
		if x+width > d.width-margin {
			x = margin
			d.height += lineHeight
		}
		d.drawKey(i, x, d.height-centring)
		rows := wrap(line.Name, d.width-2*margin-keyLength-gap)
		d.text(x+keyLength+gap, d.height, "start", rows[0])
		d.drawRows(x+keyLength+gap, "start", rows[1:])
		x += width + 2*gap
	}
}

func (d *drawing) drawKey(line int, x, y float64) {
	d.beginLine(line)
	defer d.endLine()
	if len(d.X.Categories) == 0 {
		d.stroke(line, []string{pair(x, y), pair(x+keyLength, y)})
	}
	if !d.Unmarked {
		d.marker(line, x+keyLength/2, y)
	}
}
