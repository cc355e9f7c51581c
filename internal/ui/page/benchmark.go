package page

import (
	"html/template"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/activerouter/activerouter/internal/ui/plot"
	"github.com/activerouter/activerouter/internal/ui/results"
)

// A Benchmark is the page of any benchmark's result. It has no script.
type Benchmark struct {
	// Command is what was run, and Purpose says what that measures.
	Command string
	Purpose string
	Tables  []results.Table
	Plots   []plot.Plot
}

// HTML returns the page.
func (b Benchmark) HTML() ([]byte, error) {
	return render("benchmark.html", template.FuncMap{
		"style":    func() template.CSS { return template.CSS(readAssets("page.css")) },
		"sentence": plot.Sentence,
		"filled":   filledColumns,
		"isText":   func(column results.Column) bool { return column.Kind == results.Text },
		"cell":     cellText,
	}, b)
}

// filledColumns leaves out those that are empty in every row.
func filledColumns(t results.Table) []results.Column {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(column results.Column) bool {
		return !slices.ContainsFunc(t.Rows, func(row results.Row) bool { return row[column.Name].Text != "" })
	})
}

// cellText rounds a fraction to four digits, or to a whole number if that has more.
func cellText(row results.Row, column results.Column) string {
	const digits, leastWhole = 4, 1000
	cell, measured := row[column.Name]
	switch {
	case !measured || column.Kind != results.Real:
		return cell.Text
	case math.Abs(cell.Number) >= leastWhole:
		return humanize.Commaf(math.Round(cell.Number))
	}
	return strconv.FormatFloat(cell.Number, 'g', digits, 64)
}
