package pim

import (
	"math"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/mcast"
)

// Message types (RFC 3973, 4.7.1).
const (
	TypeHello        = 0
	TypeJoinPrune    = 3
	TypeAssert       = 5
	TypeGraft        = 6
	TypeGraftAck     = 7
	TypeStateRefresh = 9
)

// Every message starts with the version and the type in one byte, a reserved byte, and the checksum (4.7.1).
const (
	version    = 2
	typeBits   = 4
	typeMask   = 1<<typeBits - 1
	headerSize = 4
)

// An encoded address starts with its family and its encoding. A group or a source then has flags and a mask length.
// The address itself comes last (4.7.2 to 4.7.4).
const (
	familyIPv4     = 1
	nativeEncoding = 0
	hostMaskLength = 32

	addressSize = 4
	unicastSize = 2 + addressSize
	maskedSize  = 4 + addressSize
)

// These are the hello options that this router knows, and the sizes of their values (4.7.5).
const (
	optionHoldTime     = 1
	optionGeneration   = 20
	optionStateRefresh = 21
	// optionAddressList is from sparse mode (RFC 7761, 4.9.2).
	optionAddressList = 24

	holdTimeSize     = 2
	generationSize   = 4
	stateRefreshSize = 4

	stateRefreshVersion = 1
)

const (
	// holdForever is the hold time of a neighbour that never times out.
	holdForever = math.MaxUint16 * time.Second
	// prunedFlag is the P flag of a state refresh (4.7.10).
	prunedFlag = 0x80
)

// allRouters is where every message goes, except for grafts and their acknowledgements.
var allRouters = netip.AddrFrom4([4]byte{224, 0, 0, 13})

// A Metric is a router's distance from a source. Lower is better, and the preference counts before the cost.
type Metric struct {
	// Preference has the RPT bit on top, which dense mode sets only to cancel an assert.
	Preference uint32
	Cost       uint32
}

// infiniteMetric makes an assert a cancellation (4.6.2).
var infiniteMetric = Metric{Preference: math.MaxUint32, Cost: math.MaxUint32}

// cancelsAssert reports whether the RPT bit is set, or the preference is the worst that there is without it.
func (m Metric) cancelsAssert() bool { return m.Preference >= math.MaxInt32 }

// A Message is any PIM message. A message of an unknown Type has no other field.
type Message struct {
	Type uint8

	// HoldTime is how long a hello or a prune lasts.
	HoldTime time.Duration
	// Generation is a hello's generation ID, which changes when its sender restarts.
	Generation uint32
	// NoRefresh says that a hello's sender takes no part in state refresh.
	NoRefresh bool
	// Secondary has the addresses of a hello's sender on the link, other than the hello's source.
	Secondary []netip.Addr

	// These fields are for a join/prune, a graft or a graft-ack. Upstream is the router that should act on it.
	Upstream netip.Addr
	Joins    []mcast.Flow
	Prunes   []mcast.Flow

	// These fields are for an assert or a state refresh.
	Flow   mcast.Flow
	Metric Metric

	// These fields are for a state refresh. Pruned says that the sender has pruned the port that it sends on.
	Originator   netip.Addr
	PrefixLength uint8
	TTL          uint8
	Pruned       bool
	Interval     time.Duration
}
