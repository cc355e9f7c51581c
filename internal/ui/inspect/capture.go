package inspect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/model/capture"
)

// A Capture counts the UDP datagrams of a capture or an open-dis log, and the DIS PDUs in them.
type Capture struct {
	Datagrams int `json:"datagrams"`
	// PDUs counts the PDUs of each type.
	PDUs map[uint8]int `json:"pdus"`
	// Bytes is the size of the payloads, with whatever in them is not a whole PDU.
	Bytes int `json:"bytes"`
	// Types and Exercises each part the PDUs, and start with the part that has the most bytes.
	Types     []Part `json:"pdu_types"`
	Exercises []Part `json:"exercises"`
}

// A Part is the PDUs that have one value in a field of their header.
type Part struct {
	Value uint8 `json:"value"`
	// Name is the word that a filter has for a PDU type.
	Name  string `json:"name,omitempty"`
	PDUs  int    `json:"pdus"`
	Bytes int    `json:"bytes"`
}

// A tally has the part for each value.
type tally map[uint8]Part

func (t tally) add(value uint8, pdu []byte) {
	t[value] = Part{Value: value, PDUs: t[value].PDUs + 1, Bytes: t[value].Bytes + len(pdu)}
}

func (t tally) largestFirst() []Part {
	parts := slices.AppendSeq([]Part{}, maps.Values(t))
	slices.SortFunc(parts, func(a, b Part) int {
		return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Value, b.Value))
	})
	return parts
}

func (s *Summary) readCapture(path string, data []byte) error {
	datagrams, notes, err := capture.Datagrams(path, data, 0)
	if err != nil {
		return err
	}
	s.Kind = "capture"
	s.Notes = append(s.Notes, notes...)
	s.Capture = &Capture{Datagrams: len(datagrams), PDUs: map[uint8]int{}}

	types, exercises := tally{}, tally{}
	inPDUs := 0
	for _, datagram := range datagrams {
		s.Bytes += len(datagram.Payload)
		for _, pdu := range dis.PDUs(datagram.Payload) {
			types.add(dis.Type(pdu), pdu)
			exercises.add(dis.Exercise(pdu), pdu)
			inPDUs += len(pdu)
		}
	}
	s.Types = types.largestFirst()
	s.Exercises = exercises.largestFirst()
	for i, part := range s.Types {
		s.Types[i].Name = dis.PDUTypes.Name(part.Value)
		s.PDUs[part.Value] = part.PDUs
	}
	if 0 < inPDUs && inPDUs < s.Bytes {
		s.Notes = append(s.Notes, fmt.Sprintf("%d bytes are padding, or are not in a whole PDU", s.Bytes-inPDUs))
	}
	return nil
}
