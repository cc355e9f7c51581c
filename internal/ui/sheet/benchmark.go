package sheet

import (
	"slices"

	"github.com/activerouter/activerouter/internal/ui/results"
)

// Benchmark has the rows of all its tables under one header. The first column names each row's table, and a cell is
// empty where that table has no such column.
func Benchmark(tables []results.Table) []byte {
	var names []string
	for _, t := range tables {
		for _, column := range t.Columns {
			if !slices.Contains(names, column.Name) {
				names = append(names, column.Name)
			}
		}
	}
	rows := [][]string{append([]string{"table"}, texts(names)...)}
	for _, t := range tables {
		for _, row := range t.Rows {
			cells := []string{text(t.Name)}
			for _, name := range names {
				cell := row[name].Text
				if slices.Contains(t.Columns, results.Column{Name: name, Kind: results.Text}) {
					cell = text(cell)
				}
				cells = append(cells, cell)
			}
			rows = append(rows, cells)
		}
	}
	return write(rows)
}
