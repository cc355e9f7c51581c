package wire

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
)

// Encode returns the body of an IP packet that is sent with the given TTL.
func (m *Message) Encode(ttl uint8) []byte {
	var list objectList
	list.addHopByHopObjects(m)
	list.addSessionObjects(m)
	list.addPrivateObjects(m)
	return rsvp.Message{Type: m.Type, SendTTL: ttl, Objects: list}.Encode()
}

// An objectList collects the objects of a message, in the order in which they are sent.
type objectList []rsvp.Object

// addHopByHopObjects adds the standard objects for reliable delivery (RFC 2961) and for hellos (RFC 3209).
func (l *objectList) addHopByHopObjects(m *Message) {
	for _, id := range m.Acks {
		l.add(objAck, id.Epoch, id.Number)
	}
	for _, id := range m.Nacks {
		l.add(objNack, id.Epoch, id.Number)
	}
	if m.ID.Epoch != 0 {
		l.add(objMessageID, ackDesired|m.ID.Epoch, m.ID.Number)
	}
	if m.Summary.Epoch != 0 {
		l.add(objIDList, m.Summary.Epoch, m.Summary.Number)
	}
	if m.Hello.Instance != 0 {
		kind := objHelloAck
		if m.Hello.Solicit {
			kind = objHelloRequest
		}
		l.add(kind, m.Hello.Instance, 0)
	}
}

// addSessionObjects adds the standard objects of RFC 2205, appendix A.
func (l *objectList) addSessionObjects(m *Message) {
	if m.Session.IsValid() {
		l.add(objSession, addressWord(m.Session.Addr()), packet.ProtoUDP<<24|uint32(m.Session.Port()))
	}
	if m.Hop.IsValid() {
		l.add(objHop, addressWord(m.Hop), m.HopInstance)
	}
	if m.Refresh != 0 {
		l.add(objTimeValues, uint32(m.Refresh/time.Millisecond))
	}
	if m.Error.Node.IsValid() {
		l.add(objError, addressWord(m.Error.Node), uint32(m.Error.Code)<<16)
	}
	if m.Request != 0 {
		style := uint32(styleSharedExplicit)
		if m.Flags.Has(Wildcard) {
			style = styleWildcardFilter
		}
		l.add(objStyle, style)
	}
	if m.Sender.IsValid() {
		l.add(objSenderTemplate, addressWord(m.Sender), 0)
	}
}

// addPrivateObjects adds AFSP's own objects. Every message has a VERSION, which tells it apart from other RSVP.
func (l *objectList) addPrivateObjects(m *Message) {
	var flags uint32
	if m.Hello.Router {
		flags |= roleRouter
	}
	if m.Extended {
		flags |= flagExtended
	}
	l.add(objVersion, enterpriseNumber, protocolVersion<<16|flags)
	if m.StopsAt.IsValid() {
		l.add(objStopsAt, enterpriseNumber, addressWord(m.StopsAt))
	}
	if c := m.Challenge; c != (Challenge{}) {
		l.add(objChallenge, enterpriseNumber,
			uint32(c.Asked>>32), uint32(c.Asked), uint32(c.Answered>>32), uint32(c.Answered))
	}
	if m.ID.Epoch != 0 {
		l.add(objOldest, enterpriseNumber, m.Oldest)
	}
	if m.Request != 0 {
		l.add(objRequest, enterpriseNumber, m.Request, m.Version, uint32(m.Flags))
	}
	l.addString(objReason, m.Error.Text[:min(len(m.Error.Text), maxReasonSize)])
	if m.Response.Serial != 0 {
		l.add(objResponse, enterpriseNumber, m.Response.Serial, m.Response.encodeFlags())
	}
	l.addString(objRegion, m.Region.encode())
	l.addString(objLayout, string(m.Layout))
	l.addTerms(objAddTerms, m.AddTerms)
	l.addSenders(objAddSenders, m.AddSenders)
	l.addSenders(objRemoveSenders, m.RemoveSenders)
	l.addTerms(objRemoveTerms, m.RemoveTerms)
}

// add adds an object whose body is the given words.
func (l *objectList) add(kind rsvp.Kind, words ...uint32) {
	*l = append(*l, rsvp.Object{Kind: kind, Body: encodeWords(words...)})
}

// addString adds a private object of a length and that many bytes, unless there are no bytes.
func (l *objectList) addString(kind rsvp.Kind, text string) {
	if text == "" {
		return
	}
	body := append(encodeWords(enterpriseNumber, uint32(len(text))), text...)
	*l = append(*l, rsvp.Object{Kind: kind, Body: body})
}

// addTerms adds a private object of a count and that many terms, unless there are no terms.
func (l *objectList) addTerms(kind rsvp.Kind, terms []Term) {
	if len(terms) == 0 {
		return
	}
	body := encodeWords(enterpriseNumber, uint32(len(terms)))
	for _, term := range terms {
		body = append(body, term...)
	}
	*l = append(*l, rsvp.Object{Kind: kind, Body: body})
}

// addSenders adds a private object of addresses, unless there are no addresses.
func (l *objectList) addSenders(kind rsvp.Kind, senders []netip.Addr) {
	if len(senders) == 0 {
		return
	}
	words := []uint32{enterpriseNumber}
	for _, sender := range senders {
		words = append(words, addressWord(sender))
	}
	l.add(kind, words...)
}

func encodeWords(words ...uint32) []byte {
	b := make([]byte, 0, wordSize*len(words))
	for _, word := range words {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

func addressWord(a netip.Addr) uint32 { return binary.BigEndian.Uint32(packet.AppendAddr(nil, a)) }
