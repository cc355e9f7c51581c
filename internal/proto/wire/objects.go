package wire

import "github.com/activerouter/activerouter/internal/proto/rsvp"

// The standard RSVP objects that AFSP uses. A kind is a class in the high byte, and a C-Type in the low byte.
const (
	objSession        rsvp.Kind = 1<<8 | 1
	objHop            rsvp.Kind = 3<<8 | 1
	objIntegrity      rsvp.Kind = 4<<8 | 1
	objTimeValues     rsvp.Kind = 5<<8 | 1
	objError          rsvp.Kind = 6<<8 | 1
	objStyle          rsvp.Kind = 8<<8 | 1
	objSenderTemplate rsvp.Kind = 11<<8 | 1
	objHelloRequest   rsvp.Kind = 22<<8 | 1
	objHelloAck       rsvp.Kind = 22<<8 | 2
	objMessageID      rsvp.Kind = 23<<8 | 1
	objAck            rsvp.Kind = 24<<8 | 1
	objNack           rsvp.Kind = 24<<8 | 2
	objIDList         rsvp.Kind = 25<<8 | 1
)

// AFSP's own objects are in two of the private classes of RFC 3936.
const (
	// classRequired holds the objects that a node must understand.
	classRequired = 124
	// classOptional holds the objects that a node may ignore.
	classOptional = 188

	objOldest        rsvp.Kind = classRequired<<8 | 1
	objRequest       rsvp.Kind = classRequired<<8 | 2
	objLayout        rsvp.Kind = classRequired<<8 | 3
	objAddTerms      rsvp.Kind = classRequired<<8 | 4
	objRemoveTerms   rsvp.Kind = classRequired<<8 | 5
	objAddSenders    rsvp.Kind = classRequired<<8 | 6
	objRemoveSenders rsvp.Kind = classRequired<<8 | 7
	objChallenge     rsvp.Kind = classRequired<<8 | 8
	objVersion       rsvp.Kind = classOptional<<8 | 1
	objReason        rsvp.Kind = classOptional<<8 | 2
	objRegion        rsvp.Kind = classOptional<<8 | 3
	objResponse      rsvp.Kind = classOptional<<8 | 4
	objStopsAt       rsvp.Kind = classOptional<<8 | 5
)

// These are the sizes and values inside the objects.
const (
	wordSize    = 4
	addressSize = 4

	// enterpriseNumber is the first word of each private object. RFC 5612 reserves it for documentation.
	enterpriseNumber = 32473

	// A VERSION holds the protocol's version, a flag that marks a router's Hello, and the Extended flag.
	protocolVersion = 1
	roleRouter      = 1
	flagExtended    = 2

	// The first word of a MESSAGE_ID is a byte of flags and then the epoch.
	ackDesired = 1 << 24
	epochMask  = 1<<24 - 1

	// A STYLE holds one of these reservation styles.
	styleWildcardFilter = 0x11
	styleSharedExplicit = 0x12

	// A RESPONSE holds these flags.
	responseExact   = 1
	responseConfirm = 2
	responseAnswer  = 4

	// maxReasonSize is the most bytes of text in a REASON.
	maxReasonSize = 400
)

// minBodySize lists every known object, with the fewest bytes that its body may have.
// The size of a private object does not include its enterprise number.
var minBodySize = map[rsvp.Kind]int{
	objSession:        8,
	objHop:            8,
	objIntegrity:      0,
	objTimeValues:     4,
	objError:          8,
	objStyle:          4,
	objSenderTemplate: 8,
	objHelloRequest:   8,
	objHelloAck:       8,
	objMessageID:      8,
	objAck:            8,
	objNack:           8,
	objIDList:         8,

	objOldest:        4,
	objRequest:       12,
	objLayout:        4,
	objAddTerms:      4,
	objRemoveTerms:   4,
	objAddSenders:    4,
	objRemoveSenders: 4,
	objChallenge:     16,
	objVersion:       4,
	objReason:        4,
	objRegion:        4,
	objResponse:      8,
	objStopsAt:       4,
}
