package topo

import (
	"bytes"
	"cmp"
	"html"
	"maps"
	"strings"
	"time"
	"unicode"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/xmlin"
)

// attributes are those of a node or an edge in GML or GraphML, by their names in lower case.
type attributes map[string]string

func (r *reader) addElement(kind string, a attributes) {
	if kind == "node" {
		r.addNode(Node{ID: a["id"], Label: strings.TrimSpace(a["label"])})
		if r.err == nil {
			r.placeNode(a)
		}
		return
	}
	var l Link
	if speed := a["linkspeedraw"]; speed != "" {
		l.Rate = r.number("link speed", speed, 0, 1e15)
	}
	// These are milliseconds, with or without the unit.
	if given := strings.TrimSuffix(cmp.Or(a["delay"], a["latency"]), "ms"); given != "" {
		l.Delay = delay(r.number("delay", given, 0, 1e9), time.Millisecond)
	}
	r.addEdge(a["source"], a["target"], l)
	if r.err == nil {
		r.readLength(a)
	}
}

// gmlToken takes the next word, bracket or quoted string.
func (r *reader) gmlToken(text []byte) (token string, rest []byte) {
	for ; len(text) > 0 && text[0] <= ' ' || len(text) > 0 && text[0] == '#'; text = text[1:] {
		if text[0] == '#' {
			end := bytes.IndexByte(text, '\n')
			if end < 0 {
				return "", nil
			}
			text = text[end:]
		}
		if text[0] == '\n' {
			r.line++
		}
	}
	end := 1
	switch {
	case len(text) == 0:
		return "", nil
	case text[0] == '"':
		if end = bytes.IndexByte(text[1:], '"') + 2; end == 1 {
			r.fail("a string is never closed")
		}
		r.line += bytes.Count(text[:end], []byte("\n"))
	case text[0] != '[' && text[0] != ']':
		for end < len(text) && text[end] > ' ' && text[end] != '[' && text[end] != ']' {
			end++
		}
	}
	return string(text[:end]), text[end:]
}

func (r *reader) gml(text []byte) {
	var open []string
	var current attributes
	var key, value string
	start := 0
	// Whatever stands above the graph is a title.
	above := gmlStart().FindIndex(text[:min(len(text), input.HeadSize)])[0]
	for r.line, text = r.line+1+bytes.Count(text[:above], []byte("\n")), text[above:]; r.err == nil; {
		if key, text = r.gmlToken(text); key == "" {
			break
		}
		if key == "]" && len(open) > 0 {
			if kind, line := open[len(open)-1], r.line; len(open) == 2 && (kind == "node" || kind == "edge") {
				r.line = start
				r.addElement(kind, current)
				r.line = line
			}
			open = open[:len(open)-1]
			continue
		}
		value, text = r.gmlToken(text)
		switch key = strings.ToLower(key); {
		case value == "" || value == "]" || !unicode.IsLetter(rune(key[0])) && key[0] != '_':
			r.fail("%.64q is not a key with a value; check the brackets and quotes before it", key)
		case value == "[" && len(open) >= maxDepth:
			r.fail("lists are nested past the limit of %d", maxDepth)
		case value == "[":
			if open = append(open, key); len(open) == 2 {
				current, start = attributes{}, r.line
			}
		case len(open) == 2, len(open) == 3 && open[2] == "graphics" && (key == "x" || key == "y"):
			current[key] = html.UnescapeString(strings.Trim(value, `"`))
		}
	}
	if len(open) > 0 {
		r.fail("the file ends inside the list %.64q; it may be cut off", open[len(open)-1])
	}
}

// graphML keeps the elements that are open, since a node may hold a graph.
func (r *reader) graphML(text []byte) {
	type element struct {
		attributes
		line int
	}
	names, open, data := map[string]string{}, []element{{attributes: attributes{}}}, ""
	err := xmlin.Walk(r.file, text, maxDepth, xmlin.Visitor{
		Open: func(name string, own map[string]string, line int) error {
			switch data, r.line = "", line; name {
			case "key":
				names[own["id"]] = strings.ToLower(own["attr.name"])
			case "node", "edge":
				open = append(open, element{attributes{}, line})
				maps.Copy(open[len(open)-1].attributes, own)
			case "data":
				data = names[own["key"]]
			}
			return nil
		},
		Text: func(text []byte) {
			if data != "" && data != "id" && data != "source" && data != "target" {
				open[len(open)-1].attributes[data] += string(bytes.TrimSpace(text))
			}
		},
		Close: func(name string) error {
			if last := len(open) - 1; name == "node" || name == "edge" {
				r.line = open[last].line
				r.addElement(name, open[last].attributes)
				open = open[:last]
			}
			data = ""
			return r.err
		},
	})
	r.err = cmp.Or(r.err, err)
}
