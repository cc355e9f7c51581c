package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
)

var (
	// ErrForeign marks a well-formed RSVP message that is not AFSP.
	ErrForeign = errors.New("RSVP, but not AFSP")
	// ErrUnknownObject comes with the rest of the message, so that the sender
	// can be told.
	ErrUnknownObject = errors.New("unknown object that must be understood")
)

// maxMessageSize keeps a message within one unfragmented packet.
const maxMessageSize = packet.MTU - packet.HeaderSize

// Decode reads the body of an IP packet. The message keeps no reference to b.
func Decode(b []byte) (*Message, error) {
	framed, err := rsvp.Decode(b)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(framed.Objects, isOurVersion) {
		return nil, ErrForeign
	}
	if len(b) > maxMessageSize {
		return nil, fmt.Errorf("a message of %d bytes is over the limit of %d", len(b), maxMessageSize)
	}
	m := &Message{Type: framed.Type}
	var errUnknown error
	for _, o := range framed.Objects {
		class, cType := o.Kind.Class(), uint8(o.Kind)
		body, minSize, known := recognize(o)
		if !known {
			if mustBeUnderstood(o.Kind) {
				errUnknown = fmt.Errorf("%w: class %d, C-Type %d", ErrUnknownObject, class, cType)
			}
			continue
		}
		if len(body) < minSize {
			return nil, fmt.Errorf("object of class %d, C-Type %d, is too short", class, cType)
		}
		if err := m.readObject(o.Kind, body); err != nil {
			return nil, err
		}
	}
	if !m.hasRequiredObjects() {
		return nil, fmt.Errorf("message of type %d lacks an object that it needs", m.Type)
	}
	return m, errUnknown
}

// wordAt returns the 32-bit word with an index.
func wordAt(b []byte, index int) uint32 { return binary.BigEndian.Uint32(b[wordSize*index:]) }

func hasOurEnterpriseNumber(o rsvp.Object) bool {
	return len(o.Body) >= wordSize && wordAt(o.Body, 0) == enterpriseNumber
}

func isOurVersion(o rsvp.Object) bool { return o.Kind == objVersion && hasOurEnterpriseNumber(o) }

// recognize returns the body of a known object, without any enterprise number, and the size that it must reach.
// Anyone may use the private classes, so an object there with another enterprise's number is unknown.
func recognize(o rsvp.Object) (body []byte, minSize int, known bool) {
	minSize, known = minBodySize[o.Kind]
	if class := o.Kind.Class(); class != classRequired && class != classOptional {
		return o.Body, minSize, known
	}
	if !known || !hasOurEnterpriseNumber(o) {
		return nil, 0, false
	}
	return o.Body[wordSize:], minSize, true
}

// mustBeUnderstood reports whether an unknown object is an error. It is not if its class has the top bit set
// (RFC 2205, section 3.10), or is that of the NULL object.
func mustBeUnderstood(kind rsvp.Kind) bool {
	const (
		classNull    = 0
		ignorableBit = 0x80
	)
	return kind.Class() != classNull && kind.Class()&ignorableBit == 0
}

// readObject stores one object in the message. The body must have at least the object's minBodySize.
func (m *Message) readObject(kind rsvp.Kind, body []byte) error {
	if class := kind.Class(); class == classRequired || class == classOptional {
		return m.readPrivateObject(kind, body)
	}
	return m.readStandardObject(kind, body)
}

func (m *Message) readStandardObject(kind rsvp.Kind, body []byte) error {
	switch kind {
	case objSession:
		m.Session = netip.AddrPortFrom(packet.Addr(body), uint16(wordAt(body, 1)))
		protocol := body[addressSize]
		if protocol != packet.ProtoUDP || m.Session.Port() == 0 || !packet.IsRoutedGroup(m.Session.Addr()) {
			return fmt.Errorf("session %v is not UDP to a routed group", m.Session)
		}
	case objHop:
		m.Hop = packet.Addr(body)
		m.HopInstance = wordAt(body, 1)
	case objTimeValues:
		m.Refresh = time.Duration(wordAt(body, 0)) * time.Millisecond
	case objError:
		m.Error.Node = packet.Addr(body)
		m.Error.Code = body[addressSize+1] // A byte of flags comes first.
	case objSenderTemplate:
		m.Sender = packet.Addr(body)
	case objHelloRequest, objHelloAck:
		m.Hello.Instance = wordAt(body, 0)
		m.Hello.Solicit = kind == objHelloRequest
	case objMessageID:
		m.ID = readMessageID(body)
	case objAck:
		m.Acks = append(m.Acks, readMessageID(body))
	case objNack:
		m.Nacks = append(m.Nacks, readMessageID(body))
	case objIDList:
		m.Summary = readMessageID(body)
	}
	return nil
}

func (m *Message) readPrivateObject(kind rsvp.Kind, body []byte) (err error) {
	switch kind {
	case objVersion:
		m.Hello.Router = wordAt(body, 0)&roleRouter != 0
		m.Extended = wordAt(body, 0)&flagExtended != 0
	case objStopsAt:
		m.StopsAt = packet.Addr(body)
	case objChallenge:
		m.Challenge = Challenge{Asked: binary.BigEndian.Uint64(body), Answered: binary.BigEndian.Uint64(body[8:])}
	case objOldest:
		m.Oldest = wordAt(body, 0)
	case objRequest:
		m.Request = wordAt(body, 0)
		m.Version = wordAt(body, 1)
		m.Flags = Flags(wordAt(body, 2))
	case objReason:
		m.Error.Text, err = readString(body)
	case objResponse:
		m.Response = decodeResponse(wordAt(body, 0), wordAt(body, 1))
	case objRegion:
		m.Region, err = readRegion(body)
	case objLayout:
		var layout string
		layout, err = readString(body)
		m.Layout = Layout(layout)
	case objAddTerms:
		m.AddTerms, err = appendTerms(m.AddTerms, body)
	case objRemoveTerms:
		m.RemoveTerms, err = appendTerms(m.RemoveTerms, body)
	case objAddSenders:
		m.AddSenders = appendSenders(m.AddSenders, body)
	case objRemoveSenders:
		m.RemoveSenders = appendSenders(m.RemoveSenders, body)
	}
	return err
}

// hasRequiredObjects reports whether the message has all that a message of its type must have.
func (m *Message) hasRequiredObjects() bool {
	switch m.Type {
	case rsvp.Path, rsvp.PathTear:
		return m.Session.IsValid() && m.Hop.IsValid() && m.Sender.IsValid()
	case rsvp.PathErr:
		return m.Session.IsValid() && m.Error.Node.IsValid()
	case rsvp.Resv, rsvp.ResvTear, rsvp.ResvConf, rsvp.ResvErr:
		return m.Session.IsValid() && m.Request != 0 && m.ID.Epoch != 0
	case rsvp.Notify:
		return m.Session.IsValid() && m.Sender.IsValid() && m.Response.Serial != 0 && m.ID.Epoch != 0
	case rsvp.Srefresh:
		return m.Summary.Epoch != 0
	case rsvp.Hello:
		return m.Hello.Instance != 0
	default:
		return true
	}
}

func readMessageID(body []byte) MessageID {
	return MessageID{Epoch: wordAt(body, 0) & epochMask, Number: wordAt(body, 1)}
}

// readString reads a length, and then that many bytes.
func readString(body []byte) (string, error) {
	size := wordAt(body, 0)
	rest := body[wordSize:]
	if size > uint32(len(rest)) {
		return "", errors.New("a length runs past its object")
	}
	return string(rest[:size]), nil
}

func readRegion(body []byte) (Region, error) {
	encoded, err := readString(body)
	if err != nil {
		return Region{}, err
	}
	return decodeRegion(encoded)
}

// appendTerms reads a count, and then that many terms.
func appendTerms(terms []Term, body []byte) ([]Term, error) {
	count := wordAt(body, 0)
	rest := body[wordSize:]
	for range count {
		size := termSize(rest)
		if size < 0 {
			return nil, errors.New("a term runs past its object")
		}
		terms = append(terms, Term(rest[:size]))
		rest = rest[size:]
	}
	return terms, nil
}

func appendSenders(senders []netip.Addr, body []byte) []netip.Addr {
	for address := range slices.Chunk(body, addressSize) {
		senders = append(senders, packet.Addr(address))
	}
	return senders
}
