// Package starter writes a first scenario, with comments, around a user's own trace and topology.
package starter

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"go/token"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/ground"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/model/trace"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/schema"
)

//go:embed scenario.tmpl
var source string

// playSeconds is about how long a trace is made to last.
const playSeconds = 10

// Sources are the user's files, if any, and what settles their forms.
type Sources struct {
	Trace, Topology string
	trace.Options
}

type choices struct {
	Sources
	Schema  string
	Speedup float64
	// Reading says how the trace was read.
	Reading trace.Reading
	// Fields are the columns of a trace with no positions.
	Fields []field
	// Joined are some routers of the largest part, if the topology has several. Large and Slow say that it has many nodes, or slow links.
	Joined      []string
	Large, Slow bool
	// Filters are the two receivers'.
	Filters [2]string
}

type field struct {
	Name, Column string
	Offset       int
}

// Write returns a scenario that is known to load from a path.
func Write(path string, from Sources) ([]byte, error) {
	c := choices{Sources: from, Schema: schema.URL, Speedup: 1}
	c.Filters = [2]string{"over(47.46, 8.55, 20km)", "over(47.2, 8.3, 15km) and moving()"}
	var traceErr, topologyErr error
	c.Trace, traceErr = relative(path, from.Trace)
	c.Topology, topologyErr = relative(path, from.Topology)
	err := cmp.Or(traceErr, topologyErr)
	if err == nil && from.Trace != "" {
		err = c.study(from.Trace)
	}
	if err != nil {
		return nil, err
	}
	text, s, err := c.write(path)
	if err == nil && from.Topology != "" {
		c.suit(s)
		text, _, err = c.write(path)
	}
	return text, err
}

func (c *choices) write(path string) ([]byte, *scenario.Scenario, error) {
	var text bytes.Buffer
	if err := template.Must(template.New("").Parse(source)).Execute(&text, c); err != nil {
		return nil, nil, err
	}
	s, err := scenario.Parse(path, text.Bytes(), nil)
	return text.Bytes(), s, err
}

// suit makes the first run on a topology quick, and one that misses nothing.
func (c *choices) suit(s *scenario.Scenario) {
	const mostDense, mostNamed, leastRate = 1000, 20, 100e6
	n, parts := s.Network, map[int][]string{}
	for index, node := range n.Nodes {
		if node.Role != network.Host && len(node.Ports) > 0 {
			part := n.Component(index)
			if parts[part] = append(parts[part], node.Name); len(parts[part]) > len(c.Joined) {
				c.Joined = parts[part]
			}
		}
	}
	if len(c.Joined) == len(n.Nodes)-len(s.Receivers)-len(s.Senders) {
		c.Joined = nil
	}
	c.Joined, c.Large = c.Joined[:min(len(c.Joined), mostNamed)], len(n.Nodes) > mostDense
	c.Slow = slices.ContainsFunc(n.Links, func(link network.Link) bool { return link.Rate > 0 && link.Rate < leastRate })
}

func relative(scenario, file string) (string, error) {
	if file == "" || filepath.IsAbs(file) {
		return file, nil
	}
	from, fromErr := filepath.Abs(filepath.Dir(scenario))
	to, toErr := filepath.Abs(file)
	path, err := filepath.Rel(from, to)
	return filepath.ToSlash(path), cmp.Or(fromErr, toErr, err)
}

// study centres each filter on a row of the trace, with a reach that takes in a tenth of the rows.
func (c *choices) study(file string) error {
	text, err := input.Read(file, trace.MaxBytes)
	if err != nil {
		return err
	}
	tracks, err := trace.ReadTracks(file, text, c.Options)
	if errors.Is(err, trace.ErrNoPositions) {
		return c.studyFields(file, text)
	} else if err != nil {
		return err
	}
	if tracks.LikeFeet {
		c.AltitudeUnit = "ft"
		return c.study(file)
	}
	rows := tracks.Datagrams(dis.Class{}, 1)
	if len(rows) == 0 {
		return input.Errorf(file, 0, "has no rows")
	}
	c.Reading, c.Speedup = tracks.Reading, max(1, math.Round(rows[len(rows)-1].At.Seconds()/playSeconds))
	for i := range c.Filters {
		c.Filters[i] = areaRound(rows[len(rows)*(i+1)/3], rows)
	}
	return nil
}

// areaRound returns a filter for the ground round one row, which takes in a tenth of all rows.
func areaRound(middle traffic.Datagram, rows []traffic.Datagram) string {
	// slack, in metres, covers the rounding of the centre and of the radius.
	const slack = 2
	centre := groundUnder(middle)
	from := centre.Geocentric()
	chords := make([]float64, len(rows))
	for i, row := range rows {
		to := groundUnder(row).Geocentric()
		chords[i] = math.Hypot(math.Hypot(to[0]-from[0], to[1]-from[1]), to[2]-from[2])
	}
	slices.Sort(chords)
	metres := math.Round(ground.DistanceOf(chords[len(rows)/10], true)) + slack
	return fmt.Sprintf("over(%.5f, %.5f, %s)", centre.Lat, centre.Lon, withUnit(metres))
}

func withUnit(metres float64) string {
	const kilometre = 1000
	if metres < kilometre {
		return fmt.Sprintf("%gm", metres)
	}
	return fmt.Sprintf("%gkm", metres/kilometre)
}

func groundUnder(row traffic.Datagram) geo.Position {
	place := geo.FromGeocentric(dis.Location(row.Payload))
	place.Alt = 0
	return place
}

// studyFields takes each column of numbers for a field, and parts the first at its median.
func (c *choices) studyFields(file string, text []byte) error {
	survey, err := trace.Study(file, text, c.Options)
	if err != nil {
		return err
	} else if len(survey.Values) == 0 {
		return input.Errorf(file, survey.HeaderLine, "has no rows, or no column of numbers beside the time")
	}
	for _, column := range survey.Numeric[:min(len(survey.Numeric), filter.MaxDimensions)] {
		name := strings.ToLower(column)
		if !token.IsIdentifier(name) || slices.Contains([]string{"true", "false", "time"}, name) || slices.ContainsFunc(c.Fields, func(f field) bool { return f.Name == name }) {
			name = fmt.Sprint("field", len(c.Fields)+1)
		}
		c.Fields = append(c.Fields, field{Name: name, Column: column, Offset: 8 * len(c.Fields)})
	}
	values := append(slices.DeleteFunc(survey.Values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }), 0)
	slices.Sort(values[:len(values)-1])
	median := values[(len(values)-1)/2]
	c.Reading, c.Speedup = survey.Reading, max(1, math.Round(survey.Seconds/playSeconds))
	c.Filters = [2]string{fmt.Sprint(c.Fields[0].Name, " >= ", median), fmt.Sprint(c.Fields[0].Name, " < ", median)}
	return nil
}
