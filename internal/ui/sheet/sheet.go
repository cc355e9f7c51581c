// Package sheet writes reports as CSV, in which no name can become a formula.
package sheet

import (
	"bytes"
	"encoding/csv"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/internal/run/report"
)

// text marks what a spreadsheet would work out.
func text(name string) string {
	if strings.IndexAny(strings.TrimLeft(name, " "), "=+-@\t\r＝＋－＠") == 0 {
		return "'" + name
	}
	return name
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func write(rows [][]string) []byte {
	var file bytes.Buffer
	_ = csv.NewWriter(&file).WriteAll(rows) // a buffer takes anything
	return file.Bytes()
}

// Receivers has a row for each.
func Receivers(r *report.Report) []byte {
	rows := [][]string{{
		"host", "space", "wanted", "delivered", "unwanted", "duplicates", "missed",
		"settling", "loss", "queue", "shed", "fault", "unexplained", "control",
	}}
	for _, receiver := range r.Receivers {
		row, d, by := []string{text(receiver.Host), text(receiver.Space)}, receiver.Deliveries, receiver.MissedBy
		counts := []int{
			d.Wanted, d.Delivered, d.Unwanted, d.Duplicates, d.Missed,
			by.Settling, by.Loss, by.Queue, by.Shed, by.Fault, by.Unexplained, by.Control,
		}
		for _, count := range counts {
			row = append(row, strconv.Itoa(count))
		}
		rows = append(rows, row)
	}
	return write(rows)
}
