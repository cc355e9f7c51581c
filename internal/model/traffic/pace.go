package traffic

import (
	"fmt"
	"time"
)

const (
	// A sender has fallen behind if it reached less than leastShare of its rate, and ended more than mostLag late.
	// The lag keeps a short hold-up on a busy machine from counting.
	leastShare = 0.9
	mostLag    = 250 * time.Millisecond
)

// A Pace compares how fast a sender was to send with how fast it did.
type Pace struct {
	// Sent counts the datagrams.
	Sent int
	// Planned and Taken run from when the first datagram was due, to when the last was due and to when it left.
	Planned, Taken time.Duration
}

// HasRate reports whether the datagrams were spread over time. The other methods need that.
func (p Pace) HasRate() bool { return p.Sent > 1 && p.Planned > 0 }

// Asked returns the planned rate, in datagrams a second.
func (p Pace) Asked() float64 { return float64(p.Sent-1) / p.Planned.Seconds() }

// Reached returns the real rate, in datagrams a second.
func (p Pace) Reached() float64 { return float64(p.Sent-1) / max(p.Planned, p.Taken).Seconds() }

// FellBehind reports whether the sender was far slower than it was asked to be.
func (p Pace) FellBehind() bool {
	return p.Taken-p.Planned > mostLag && p.Reached() < leastShare*p.Asked()
}

// DescribeRates gives the rate that a sender reached beside the one that was asked of it.
func DescribeRates(asked, reached float64) string {
	return fmt.Sprintf("reached %.1f datagrams a second, of %.1f asked", reached, asked)
}
