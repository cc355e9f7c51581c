package trace

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/xmlin"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

const deepestGPX = 64

// A GPX file becomes a table with these columns, in the order of TrackColumns.
var (
	gpxHeader = []string{"track", "time", "lat", "lon", "elevation", "speed"}
	gpxUnits  = []string{alt: "m", speed: "m/s"}
	// gpxRoles gives the column for each element inside a point.
	gpxRoles = map[string]int{"time": when, "ele": alt, "speed": speed}
)

// A gpxReader makes a row of each point of a track, and an entity of each track.
type gpxReader struct {
	file string
	rows []row
	// open has the elements round the current one, and text has that one's.
	open []string
	text []byte
	// point has no cells outside a trkpt.
	point row
	// track is the current one's name, and taken has all such names.
	track  string
	tracks int
	taken  map[string]bool
	// untimed counts the points of tracks that have no time, and others the waypoints and points of routes.
	untimed, others int
}

// isGPX spares a CSV file the search through every format.
func isGPX(text []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) && input.FormatOf(text) == input.GPX
}

// readGPX reads versions 1.0 and 1.1.
func readGPX(file string, text []byte) (_ *table, notes []string, _ error) {
	g := &gpxReader{file: file, open: []string{""}, taken: map[string]bool{}}
	err := xmlin.Walk(file, text, deepestGPX, xmlin.Visitor{
		Open:  g.openElement,
		Text:  func(text []byte) { g.text = append(g.text, text...) },
		Close: g.closeElement,
	})
	if err != nil {
		return nil, nil, err
	}
	if len(g.rows) == 0 {
		return nil, nil, input.Errorf(file, 0,
			"is GPX with no track point that has a time; export a recorded track, and not a route or waypoints")
	}
	if g.untimed > 0 {
		notes = append(notes, fmt.Sprintf("%d track points have no time, and are left out", g.untimed))
	}
	if g.others > 0 {
		notes = append(notes, fmt.Sprintf("%d waypoints and points of routes are left out", g.others))
	}
	t := &table{file: file, header: gpxHeader, nameIndex: indexNames(gpxHeader), listed: g.rows}
	t.unitRow.cells = gpxUnits
	return t, notes, nil
}

func (g *gpxReader) openElement(name string, attributes map[string]string, line int) error {
	g.open = append(g.open, name)
	g.text = g.text[:0]
	switch name {
	case "trk":
		g.tracks++
		g.track = fmt.Sprint("track ", g.tracks)
	case "trkpt":
		g.point = row{line: line, cells: make([]string, len(gpxHeader))}
		g.point.cells[id] = g.track
		g.point.cells[lat], g.point.cells[lon] = attributes["lat"], attributes["lon"]
	case "wpt", "rtept":
		g.others++
	}
	return nil
}

func (g *gpxReader) closeElement(name string) error {
	g.open = g.open[:len(g.open)-1]
	parent := g.open[len(g.open)-1]
	role, isCell := gpxRoles[name]
	switch {
	case name == "name" && parent == "trk":
		g.nameTrack(strings.TrimSpace(string(g.text)))
	case g.point.cells == nil:
	case isCell && parent == "trkpt":
		g.point.cells[role] = string(g.text)
	case name == "trkpt":
		return g.addPoint()
	}
	return nil
}

// nameTrack keeps two tracks of one name apart.
func (g *gpxReader) nameTrack(name string) {
	if name != "" && !g.taken[name] {
		g.taken[name] = true
		g.track = name
	}
}

func (g *gpxReader) addPoint() error {
	point := g.point
	g.point = row{}
	switch {
	case point.text(when) == "":
		g.untimed++
	case len(g.rows) >= traffic.MaxDatagrams:
		return input.Errorf(g.file, point.line, "the trace is over the limit of %d rows; split it", traffic.MaxDatagrams)
	default:
		g.rows = append(g.rows, point)
	}
	return nil
}

// listedRows is plainRows for a table that has no body of text.
func (t *table) listedRows() (next func() (row, error)) {
	rest := t.listed
	return func() (row, error) {
		if len(rest) == 0 {
			return row{}, io.EOF
		}
		first := rest[0]
		rest = rest[1:]
		return first, nil
	}
}
