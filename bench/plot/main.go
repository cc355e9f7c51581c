// Plot draws rate against the count of filters, as SVG, from "activerouter bench forward --json".
// It draws the part named dis, or without that the part named boxes.
package main

import (
	"encoding/json"
	"log"
	"os"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/go-analyze/charts"
)

type measured struct {
	Part    string
	Boxes   int64
	Ports   int
	Size    int
	Fields  string
	Over    bool
	Routers []struct {
		Name string
		Kpps struct{ Median float64 }
	}
}

func main() {
	var cases []measured
	if err := json.NewDecoder(os.Stdin).Decode(&cases); err != nil {
		log.Fatal(err)
	}
	part, axisTitle := "boxes", "boxes"
	if slices.ContainsFunc(cases, func(c measured) bool { return c.Part == "dis" }) {
		part, axisTitle = "dis", "DIS within filters"
	}
	// The other cases of the part named dis vary something else than the count.
	cases = slices.DeleteFunc(cases, func(c measured) bool {
		return c.Part != part || c.Ports != 1 || c.Size != 144 || c.Fields == "f64le" || c.Over
	})
	if len(cases) < 2 {
		log.Fatal("the input lacks the parts named dis and boxes")
	}
	rates := make([][]float64, len(cases[0].Routers))
	var names, counts []string
	for i, router := range cases[0].Routers {
		names = append(names, router.Name)
		for _, c := range cases {
			rates[i] = append(rates[i], c.Routers[i].Kpps.Median)
		}
	}
	for _, c := range cases {
		counts = append(counts, humanize.Comma(c.Boxes))
	}
	option := charts.NewLineChartOptionWithData(rates)
	option.Legend.SeriesNames, option.XAxis, option.YAxis = names, charts.XAxisOption{Title: axisTitle, Labels: counts}, []charts.YAxisOption{{Title: "kpps", Min: new(0.0)}}
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: 840, Height: 380})
	if err := painter.LineChart(option); err != nil {
		log.Fatal(err)
	}
	drawn, err := painter.Bytes()
	if err == nil {
		_, err = os.Stdout.Write(drawn)
	}
	if err != nil {
		log.Fatal(err)
	}
}
