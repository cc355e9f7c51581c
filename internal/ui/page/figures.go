package page

import (
	"bytes"
	"encoding/base64"
	"html/template"

	"github.com/activerouter/activerouter/internal/ui/plot"
)

// A figure is a plot as a page shows it.
type figure struct {
	Title    string
	FileName string
	SVG      template.HTML
	// Wide is the same plot for a whole row. Only a figure that is alone in its row has it.
	Wide template.HTML
	// File is the plot as a link that needs no script.
	File template.URL
}

// figuresOf is for rows of two. Package plot has escaped all the text in what it draws.
func figuresOf(plots []plot.Plot) (figures []figure) {
	for _, p := range plots {
		svg := p.SVG(plot.Width)
		figures = append(figures, figure{
			Title:    p.Title,
			FileName: p.FileName(),
			SVG:      template.HTML(svg),
			File:     template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)),
		})
	}
	if last := len(plots) - 1; len(plots)%2 == 1 {
		figures[last].Wide = template.HTML(plots[last].SVG(plot.WideWidth))
	}
	return figures
}

// render fills in one of the assets, which may use the template "plots".
func render[Contents any](asset string, functions template.FuncMap, contents Contents) ([]byte, error) {
	functions["figures"] = figuresOf
	layout, err := template.New("").Funcs(functions).Parse(readAssets("plots.html", asset))
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = layout.Execute(&text, contents)
	return text.Bytes(), err
}
