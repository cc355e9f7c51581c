package sheet

import (
	"slices"
	"strconv"

	"github.com/activerouter/activerouter/internal/ui/compare"
)

// Comparison has a row for each run, in bytes and seconds. Any intervals come after all the means, so that a mean's
// column does not depend on the count of seeds.
func Comparison(t compare.Table) []byte {
	header := slices.Concat(texts(t.Keys), figureNames(t, ""))
	if t.HasIntervals {
		header = append(header, figureNames(t, "_interval")...)
	}
	rows := [][]string{header}
	for _, run := range t.Rows {
		row := texts(run.Settings)
		var intervals []string
		for _, figure := range run.Figures {
			row = append(row, number(figure.Mean))
			intervals = append(intervals, number(figure.Interval))
		}
		if t.HasIntervals {
			row = append(row, intervals...)
		}
		rows = append(rows, row)
	}
	return write(rows)
}

// Seeds has a row for each seed of each run. The last column is not named seed, since that may be a varied key.
func Seeds(t compare.Table) []byte {
	rows := [][]string{slices.Concat(texts(t.Keys), figureNames(t, ""), []string{"run_seed"})}
	for _, run := range t.Rows {
		for _, seed := range run.Seeds {
			row := texts(run.Settings)
			for _, figure := range seed.Figures {
				row = append(row, number(figure))
			}
			rows = append(rows, append(row, strconv.FormatUint(seed.Seed, 10)))
		}
	}
	return write(rows)
}

func figureNames(t compare.Table, suffix string) (names []string) {
	for _, title := range t.Figures {
		names = append(names, text(compare.KeyOf(title)+suffix))
	}
	return names
}

func texts(names []string) (cells []string) {
	for _, name := range names {
		cells = append(cells, text(name))
	}
	return cells
}
