package topo

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
)

type format struct {
	name  string
	looks *regexp.Regexp
	read  func(*reader, []byte)
}

// rocketfuelLine must come twice, since a trace's title may look like one.
const rocketfuelLine = `\S*[^\s:,;][ \t]+\S*[^\s:,;][ \t]+[\d.]+(,\d+)?[ \t]*`

func gmlStart() *regexp.Regexp { return regexp.MustCompile(`(?im)^\s*graph\s*\[`) }

func formats() []format {
	return []format{
		{"GraphML", regexp.MustCompile(`(?i)<graphml\b`), (*reader).graphML},
		{input.SNDlib, regexp.MustCompile(`<network\b[^>]*sndlib`), (*reader).sndlib},
		{"GML", gmlStart(), (*reader).gml},
		{"GT-ITM", regexp.MustCompile(`(?im)^\s*(GRAPH \(#nodes|VERTICES \()`), (*reader).gtitm},
		{"BRITE", regexp.MustCompile(`(?im)^\s*(Topology|Nodes):\s*\(\s*\d`), (*reader).brite},
		{"containerlab", regexp.MustCompile(`(?ms)^topology:.*^\s+nodes:`), (*reader).containerlab},
		{"Inet", regexp.MustCompile(`^\s*\d+[ \t]+\d+[ \t]*\n\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*(\n|$)`), (*reader).inet},
		{"Rocketfuel", regexp.MustCompile(`^(\s*#.*\n)*\s*` + rocketfuelLine + `(\s*$|\n\s*` + rocketfuelLine + `(\n|$))`), (*reader).rocketfuel},
	}
}

func formatOf(text []byte) *format {
	for _, f := range formats() {
		if f.looks.Match(text[:min(len(text), input.HeadSize)]) {
			return &f
		}
	}
	return nil
}

// Is reports whether a text looks like a topology.
func Is(text []byte) bool { return formatOf(text) != nil }

// A reader keeps its first error.
type reader struct {
	Graph
	file  string
	line  int
	err   error
	index map[string]int
	// edges wait for the nodes, which may come later in the file.
	edges []edge
	geography
}

type edge struct {
	from, to string
	line     int
	// length is nil if the file gives none.
	length *float64
	Link
}

// Read takes UTF-8 text.
func Read(file string, text []byte) (*Graph, error) {
	f, titled := formatOf(text), 0
	if f == nil {
		if other := input.FormatOf(text); other != "" {
			return nil, input.Errorf(file, 0, "is %s, which is not read as a topology; save it as GML or GraphML", other)
		}
		text, titled = asList(text)
		f = formatOf(text)
	}
	if f == nil {
		return nil, input.Errorf(file, 1, "is not a topology in GML, GraphML, SNDlib XML, GT-ITM, BRITE, Inet, "+
			"Rocketfuel or containerlab form; save it as one")
	}
	r := &reader{Graph: Graph{Format: f.name}, file: file, line: titled, index: map[string]int{}}
	r.shortPlaced = map[int]bool{}
	if titled > 0 {
		r.Notes = []string{fmt.Sprintf("the first %d lines are taken for a title", titled)}
	}
	if f.read(r, text); len(r.Nodes) == 0 {
		r.fail("there is no node")
	}
	r.settleGeography()
	r.resolve()
	return &r.Graph, r.err
}

// asList undoes what a spreadsheet does to a list of links: semicolons between columns, and a title above them.
func asList(text []byte) (list []byte, titleLines int) {
	const longestTitle = 5
	list = bytes.ReplaceAll(text, []byte(";"), []byte(" "))
	for ; titleLines < longestTitle && formatOf(list) == nil; titleLines++ {
		_, list, _ = bytes.Cut(list, []byte("\n"))
	}
	return list, titleLines
}

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = input.Errorf(r.file, r.line, format, args...)
	}
}

func (r *reader) addNode(n Node) {
	switch _, taken := r.index[n.ID]; {
	case n.ID == "" || taken:
		r.fail("a node's id %.64q is missing, or is used twice; give each node its own id", n.ID)
	case len(r.Nodes) >= MaxNodes:
		r.fail("the topology is over the limit of %d nodes", MaxNodes)
	default:
		r.index[n.ID], r.Nodes = len(r.Nodes), append(r.Nodes, n)
	}
}

func (r *reader) addEdge(from, to string, l Link) {
	if len(r.edges) >= MaxLinks {
		r.fail("the topology is over the limit of %d links", MaxLinks)
		return
	}
	r.edges = append(r.edges, edge{from: from, to: to, line: r.line, Link: l})
}

func (r *reader) resolve() {
	loops := 0
	for _, e := range r.edges {
		from, hasFrom := r.index[e.from]
		to, hasTo := r.index[e.to]
		switch r.line = e.line; {
		case !hasFrom || !hasTo:
			r.fail("the link from %.64q to %.64q names a node that the file does not have", e.from, e.to)
		case from == to:
			loops++
		default:
			e.From, e.To = from, to
			e.Delay = r.delayOf(e)
			r.Links = append(r.Links, e.Link)
		}
	}
	if loops > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%d links from a node to itself are left out", loops))
	}
}

// lines calls visit with the words of each line that has any, but for comments.
func (r *reader) lines(text []byte, visit func(words []string)) {
	for line := range bytes.Lines(text) {
		if r.line++; r.err != nil {
			return
		}
		if words := strings.Fields(strings.ReplaceAll(string(line), ";", " ")); len(words) > 0 && words[0][0] != '#' {
			visit(words)
		}
	}
}

func (r *reader) number(what, text string, least, most float64) float64 {
	value, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	if err != nil || !(value >= least && value <= most) {
		r.fail("the %s is %.64q; it must be a number from %v to %v", what, text, least, most)
		return 0
	}
	return value
}
