package results

import (
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/ui/plot"
)

const (
	// skippedColumn says why a row has no figures.
	skippedColumn = "skipped"
	// leastSwept is how many values of a number make a sweep.
	leastSwept = 3
)

// partColumns divide a benchmark into experiments that do not share a plot.
var partColumns = []string{"part", "figure"}

// An experiment is some rows whose settings tell them apart.
type experiment struct {
	name     string
	rows     []Row
	settings []Column
	measures []Column
}

// Plots draws each measure against each number that a table sweeps, with a line for each choice of the other settings.
// Where no number is swept, it sets the named cases side by side.
func Plots(tables []Table) (plots []plot.Plot) {
	for _, t := range tables {
		for _, e := range t.experiments() {
			plots = append(plots, e.plots()...)
		}
	}
	return plots
}

func (t Table) experiments() (all []experiment) {
	measured := slices.DeleteFunc(slices.Clone(t.Rows), func(row Row) bool { return row[skippedColumn].Text != "" })
	var parts, others []Column
	for _, column := range t.Columns {
		if slices.Contains(partColumns, column.Name) {
			parts = append(parts, column)
		} else {
			others = append(others, column)
		}
	}
	for _, rows := range groupBy(measured, parts) {
		e := experiment{name: describe(rows[0], parts), rows: rows}
		if e.name == "" && t.Name != listName {
			e.name = t.Name
		}
		count := countSettings(rows, others)
		e.settings = varying(rows, others[:count])
		e.measures = slices.DeleteFunc(slices.Clone(others[count:]), isNotMeasure)
		all = append(all, e)
	}
	return all
}

// countSettings finds the fewest leading columns that tell all the rows apart. A fraction is never a setting.
func countSettings(rows []Row, columns []Column) int {
	for count, column := range columns {
		if column.Kind == Real || len(groupBy(rows, columns[:count])) == len(rows) {
			return count
		}
	}
	return len(columns)
}

// isNotMeasure is true of text, and of the ends of a range, which are drawn with their median.
func isNotMeasure(column Column) bool {
	isEnd := strings.HasSuffix(column.Name, leastSuffix) || strings.HasSuffix(column.Name, mostSuffix)
	return column.Kind == Text || isEnd
}

func (e experiment) plots() (plots []plot.Plot) {
	for _, setting := range e.settings {
		if setting.Kind == Whole {
			plots = append(plots, e.plotsAgainst(setting, leastSwept)...)
		}
	}
	for _, setting := range slices.Backward(e.settings) {
		if setting.Kind == Text && len(plots) == 0 {
			plots = e.plotsAgainst(setting, 1)
		}
	}
	return plots
}

// plotsAgainst leaves out the lines that have fewer than so many points.
func (e experiment) plotsAgainst(swept Column, leastPoints int) (plots []plot.Plot) {
	others := slices.DeleteFunc(slices.Clone(e.settings), func(column Column) bool { return column == swept })
	lines := slices.DeleteFunc(groupBy(e.rows, others), func(rows []Row) bool { return len(rows) < leastPoints })
	x, placeOf := sweptAxis(swept, slices.Concat(lines...))
	for _, measure := range e.measures {
		// A count that is the same all along each line, such as that of rounds, was not measured.
		changes := func(rows []Row) bool { return len(groupBy(rows, []Column{measure})) > 1 }
		if measure.Kind == Whole && !slices.ContainsFunc(lines, changes) {
			continue
		}
		p := plotMeasure(measure.Name, lines, others, placeOf)
		p.X = x
		p.Title = p.Y.Title + " against " + strings.ToLower(x.Title)
		if e.name != "" {
			p.Title += " (" + e.name + ")"
		}
		if len(p.Lines) > 0 {
			plots = append(plots, p)
		}
	}
	return plots
}

// sweptAxis also returns what gives a row's place on the axis.
func sweptAxis(swept Column, rows []Row) (axis plot.Axis, placeOf func(Row) float64) {
	axis, size := axisOf(swept.Name)
	if swept.Kind == Text {
		for _, group := range groupBy(rows, []Column{swept}) {
			axis.Categories = append(axis.Categories, group[0][swept.Name].Text)
		}
		return axis, func(row Row) float64 { return float64(slices.Index(axis.Categories, row[swept.Name].Text)) }
	}
	var places []float64
	for _, row := range rows {
		places = append(places, row[swept.Name].Number)
	}
	axis.Logarithmic = plot.SuitsLogarithm(places)
	return axis, func(row Row) float64 { return size * row[swept.Name].Number }
}

// plotMeasure has no title or x axis yet.
func plotMeasure(measure string, lines [][]Row, settings []Column, placeOf func(Row) float64) plot.Plot {
	y, size := axisOf(measure)
	p := plot.Plot{Y: y}
	stem, isMedian := strings.CutSuffix(measure, medianSuffix)
	if isMedian {
		p.Notes = []string{"Points are medians."}
	}
	rows := slices.Concat(lines...)
	naming := varying(rows, settings)
	for _, row := range rows {
		cell, measured := row[measure]
		if !measured {
			continue
		}
		point := plot.Point{X: placeOf(row), Y: size * cell.Number}
		if least, hasRange := row[stem+leastSuffix]; hasRange {
			point.Below = point.Y - size*least.Number
			point.Above = size*row[stem+mostSuffix].Number - point.Y
			p.Notes = []string{"Medians, with the least and the most of the rounds."}
		}
		p.Add(describe(row, naming), point)
	}
	return p
}

// groupBy puts together the rows that agree in some columns, in the order of their first rows.
func groupBy(rows []Row, columns []Column) (groups [][]Row) {
	for _, row := range rows {
		at := slices.IndexFunc(groups, func(group []Row) bool {
			differs := func(column Column) bool { return group[0][column.Name].Text != row[column.Name].Text }
			return !slices.ContainsFunc(columns, differs)
		})
		if at < 0 {
			groups = append(groups, []Row{row})
		} else {
			groups[at] = append(groups[at], row)
		}
	}
	return groups
}

// varying returns the columns in which some rows differ.
func varying(rows []Row, columns []Column) []Column {
	isConstant := func(column Column) bool { return len(groupBy(rows, []Column{column})) < 2 }
	return slices.DeleteFunc(slices.Clone(columns), isConstant)
}

// describe gives a row's cells in some columns, each as NAME=VALUE, except that a row's name needs no label.
func describe(row Row, columns []Column) string {
	var settings []string
	for _, column := range columns {
		if text := row[column.Name].Text; text != "" {
			settings = append(settings, strings.TrimPrefix(column.Name+"="+text, "name="))
		}
	}
	return strings.Join(settings, ", ")
}
