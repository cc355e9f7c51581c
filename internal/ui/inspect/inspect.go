// Package inspect says what is read from a file, whose kind it tells by content.
package inspect

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/model/topo"
	"github.com/activerouter/activerouter/internal/model/trace"
)

// A Summary has the part that its Kind names.
type Summary struct {
	Kind string `json:"kind"`
	*Scenario
	*Config
	*Trace
	*Capture
	*FOM
	*Topology
	// Links is that of a scenario or a topology.
	Links *int `json:"links,omitempty"`
	Gzip  bool `json:"gzip"`
	// Notes tell of guesses, and of what was left out.
	Notes []string `json:"notes"`

	options trace.Options
}

// A Scenario is the size of one.
type Scenario struct {
	Name    string `json:"name"`
	Routers int    `json:"routers"`
	Hosts   int    `json:"hosts"`

	Spaces    int `json:"spaces"`
	Senders   int `json:"senders"`
	Receivers int `json:"receivers"`
	Sends     int `json:"sends"`
}

// A Topology is the size of one.
type Topology struct {
	Format     string `json:"format"`
	Nodes      int    `json:"nodes"`
	Components int    `json:"components"`
	// NodeNames are the first few, as a scenario would write them.
	NodeNames []string `json:"first_names"`
}

// A Config is a daemon's.
type Config struct {
	SpaceNames []string `json:"space_names"`
}

// A Trace is the size of one, and how it is read. One with no positions has no entities.
type Trace struct {
	Rows     int `json:"rows"`
	Entities int `json:"entities"`
	trace.Reading
	Ranges map[string][2]float64 `json:"ranges,omitempty"`
}

var scenarioKey = regexp.MustCompile(`(?m)(^|[{,])\s*"?(version|topology|spaces|senders|receivers)"?\s*:`)

var jsonScenarioKey = regexp.MustCompile(`"(topology|spaces|senders|receivers)"\s*:|^\s*\{\s*"version"`)

// File reads any file that a run can. The options are for a trace, but for the encoding.
func File(path string, options trace.Options) (*Summary, error) {
	file, err := input.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	s := &Summary{Gzip: file.IsGzip, Notes: []string{}, options: options}
	name := strings.TrimSuffix(strings.ToLower(path), ".gz")
	if file.Member != "" {
		name = strings.ToLower(file.Member)
		s.Notes = append(s.Notes, fmt.Sprintf("the file is a zip, from which %.200q is read", file.Member))
	}
	head, extension := input.Text(file.Head), filepath.Ext(name)
	format := input.FormatOf(file.Head)
	read, limit := s.readTrace, int64(trace.MaxBytes)
	switch {
	case capture.Is(file.Head) || extension == ".dislog":
		read, limit = s.readCapture, capture.MaxBytes
	case format == input.GPX: // A trace, whatever its name or its texts suggest.
	case topo.Is(head) || slices.Contains([]string{".gml", ".graphml", ".brite", ".alt"}, extension):
		read, limit = s.readTopology, topo.MaxBytes
	case fom.Is(head) || extension == ".fed" || extension == ".xml":
		read, limit = s.readFOM, fom.MaxBytes
	case scenarioKey.Match(head) || extension == ".yaml" || extension == ".yml":
		read, limit = s.readScenario, yamlin.MaxBytes
	case slices.Contains(head, 0) && !file.IsGzip:
		return nil, cmp.Or(unreadFormat(path, format, head), notText(path))
	}
	data, err := file.All(limit)
	if err != nil {
		return nil, err
	}
	if err := read(path, data); err != nil {
		return nil, cmp.Or(unreadFormat(path, format, head), err)
	}
	return s, nil
}

// unreadFormat is the error for a file in a format that no reader takes. It is nil for any other file.
func unreadFormat(path, format string, head []byte) error {
	hasReader := format == input.GPX || topo.Is(head) || fom.Is(head)
	isScenario := format == input.JSON && jsonScenarioKey.Match(head)
	if format == "" || hasReader || isScenario {
		return nil
	}
	return input.Errorf(path, 0, "is %s, which is not read; unpack or convert it to CSV or GPX for a trace, "+
		"or to GML or GraphML for a topology", format)
}

func notText(path string) error {
	return input.Errorf(path, 0, "is not a scenario (YAML), a topology, a trace (CSV, GPX), a FOM "+
		"or a capture (pcap, pcapng, open-dis log); save it as one")
}

func (s *Summary) readTopology(path string, data []byte) error {
	text, encoding := input.Decode(data, s.options.Encoding)
	if encoding.Guessed {
		s.Notes = append(s.Notes, input.Doubt(path, "give --encoding, and the same key in a scenario"))
	}
	g, err := topo.Read(path, text)
	if err != nil {
		return err
	}
	s.Kind, s.Links, s.Notes = "topology", new(len(g.Links)), append(s.Notes, g.Notes...)
	s.Topology = &Topology{Format: g.Format, Nodes: len(g.Nodes), Components: g.Components(), NodeNames: g.Names()[:min(len(g.Nodes), 10)]}
	return nil
}

func (s *Summary) readScenario(path string, text []byte) error {
	if c, err := config.Parse(path, text); err == nil {
		s.Kind, s.Config, s.Notes = "config", &Config{SpaceNames: []string{}}, append(s.Notes, c.Notes...)
		for _, space := range c.Spaces {
			s.SpaceNames = append(s.SpaceNames, space.Name)
		}
		return nil
	} else if !bytes.Contains(input.Text(text), []byte("topology")) {
		return err
	}
	loaded, err := scenario.Parse(path, text, nil)
	if err != nil {
		return err
	}
	s.Kind, s.Links, s.Notes = "scenario", new(len(loaded.Network.Links)), append(s.Notes, loaded.Notes...)
	s.Scenario = &Scenario{
		Name: loaded.Name, Spaces: len(loaded.Spaces),
		Senders: len(loaded.Senders), Receivers: len(loaded.Receivers), Sends: len(loaded.Sends),
	}
	for _, node := range loaded.Network.Nodes {
		if node.Role == network.Host {
			s.Hosts++
		} else {
			s.Routers++
		}
	}
	return nil
}

// readTrace falls back on a list of links under a title, which looks much like a trace.
func (s *Summary) readTrace(path string, data []byte) error {
	tracks, err := trace.ReadTracks(path, data, s.options)
	if err == nil {
		s.Trace = &Trace{Rows: tracks.Rows(), Entities: len(tracks.Entities), Reading: tracks.Reading, Ranges: tracks.Ranges}
	} else if errors.Is(err, trace.ErrNoPositions) {
		var survey *trace.Survey
		if survey, err = trace.Study(path, data, s.options); err == nil {
			s.Trace = &Trace{Rows: survey.Rows, Reading: survey.Reading}
		} else if errors.Is(err, trace.ErrNoTime) && s.readTopology(path, data) == nil {
			return nil
		}
	}
	if err == nil {
		s.Kind, s.Notes = "trace", append(s.Notes, s.Reading.Notes...)
	}
	return err
}
