// Package wire is AFSP's wire format: RSVP messages with objects of our own.
// docs/afsp.md specifies it.
//
// Start with Message, in message.go. A filter change travels in it as a Change (change.go), which adds and removes
// Terms (term.go). encode.go and decode.go convert between a Message and the RSVP objects that objects.go lists.
// size.go makes messages fit an MTU.
package wire

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
)

// A Message is any AFSP message. A field that is zero is not sent.
type Message struct {
	Type rsvp.Type

	// Session is a group and a UDP port.
	Session netip.AddrPort
	// Hop is the address of the last node that speaks AFSP.
	Hop netip.Addr
	// HopInstance is the Instance of that node's Hello on the port. A Path carries it.
	HopInstance uint32
	Challenge   Challenge
	// Refresh is the period at which the sender of the message refreshes its state.
	Refresh time.Duration
	// Sender is the source of data that a Path, PathTear, PathErr or Notify is about.
	Sender   netip.Addr
	Region   Region
	Response Response
	Hello    Hello
	Error    Error
	// Extended says that the node knows the layout of all PDUs, the flag for fragments, and the derived dimensions.
	Extended bool
	// StopsAt is, in a ResvConf, a router upstream that is not Extended, and so was asked for a superset.
	StopsAt netip.Addr

	// ID numbers a message of a reliable stream.
	ID MessageID
	// Oldest is the first number of that stream that still awaits an ack.
	Oldest uint32
	// Summary is the last number of a stream that was acknowledged in order.
	Summary     MessageID
	Acks, Nacks []MessageID

	Change
}

// A MessageID places a message in a stream (RFC 2961, 4.2).
type MessageID struct {
	// Epoch names the stream, in 24 bits. It is never zero.
	Epoch  uint32
	Number uint32
}

// A Hello makes a node known on a link.
type Hello struct {
	// Instance is new each time the node starts. It is never zero.
	Instance uint32
	// Router says that the node is a router, and not a host.
	Router bool
	// Solicit asks every router to answer.
	Solicit bool
}

// A Challenge asks a neighbour to sign a number that it has never seen (RFC 2747, 4.3).
type Challenge struct {
	// Asked is the cookie that the neighbour must send back, or zero.
	Asked uint64
	// Answered is the neighbour's own cookie, sent back to it, or zero.
	Answered uint64
}

// An Error is RSVP's ERROR_SPEC and a reason in words.
type Error struct {
	Node netip.Addr
	Code uint8
	Text string
}

// Error codes from RFC 2205, appendix B.
const (
	CodeAdmission     = 1
	CodePolicy        = 2
	CodeConflict      = 5
	CodeUnknownObject = 13
	CodeBadFilter     = 21
)
