package topo

import (
	"bytes"
	"cmp"

	"github.com/activerouter/activerouter/internal/files/xmlin"
)

// sndlib reads the nodes and links of a network in SNDlib's XML. Demands and capacities are not used.
func (r *reader) sndlib(text []byte) {
	var element string
	var geographical bool
	// current has the texts inside the latest node or link, by the names of their elements.
	current := attributes{}
	err := xmlin.Walk(r.file, text, maxDepth, xmlin.Visitor{
		Open: func(name string, own map[string]string, line int) error {
			element = name
			switch name {
			case "nodes":
				geographical = own["coordinatesType"] == "geographical"
			case "node", "link":
				current = attributes{"id": own["id"]}
				r.line = line
			}
			return nil
		},
		Text: func(text []byte) {
			switch element {
			case "x", "y", "source", "target":
				current[element] = string(bytes.TrimSpace(text))
			}
		},
		Close: func(name string) error {
			element = ""
			if name == "node" && geographical {
				current["lon"], current["lat"] = current["x"], current["y"]
			}
			if name == "node" || name == "link" {
				r.addElement(name, current)
			}
			return r.err
		},
	})
	r.err = cmp.Or(r.err, err)
}
