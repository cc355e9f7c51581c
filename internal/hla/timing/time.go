// Package timing is the arithmetic of HLA time management: what each federate has promised, and when it may advance.
// It holds no messages and does no I/O. Start at Clock, and then read Solve.
package timing

import (
	"encoding/binary"
	"math"
)

// A Time is a logical time or an interval of either kind.
//
// It is an integer time itself, or the bits of a float. Floats that are not negative have the order of their bits,
// so times compare alike in both kinds, and t+1 is always the next time after t.
type Time uint64

// Unbounded is later than every time.
const Unbounded Time = math.MaxUint64

// A Kind is a representation of logical time, by the standard's name.
type Kind string

// The two standard kinds.
const (
	Float   Kind = "HLAfloat64Time"
	Integer Kind = "HLAinteger64Time"
)

const encodedSize = 8

// Final is the last time that a federate can reach.
func (k Kind) Final() Time {
	if k == Integer {
		return math.MaxInt64
	}
	return fromFloat(math.MaxFloat64)
}

func fromFloat(f float64) Time { return Time(math.Float64bits(f)) }

func (t Time) float() float64 { return math.Float64frombits(uint64(t)) }

// Decode reads a time or an interval. It refuses one that is negative or not a number.
func (k Kind) Decode(encoded []byte) (t Time, ok bool) {
	if len(encoded) != encodedSize {
		return 0, false
	}
	t = Time(binary.BigEndian.Uint64(encoded))
	switch {
	case k == Float && t.float() == 0:
		return 0, true // This may have been a negative zero.
	case k == Float && math.IsInf(t.float(), 1):
		return k.Final(), true
	}
	return t, t <= k.Final()
}

// IsNegative reports whether Decode refuses a number only because it is before the first time.
func (k Kind) IsNegative(encoded []byte) bool {
	if len(encoded) != encodedSize {
		return false
	}
	t := Time(binary.BigEndian.Uint64(encoded))
	if k == Integer {
		return int64(t) < 0
	}
	return t.float() < 0
}

// Encode gives the final time for anything later.
func (k Kind) Encode(t Time) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 0, encodedSize), uint64(min(t, k.Final())))
}

// Add gives a time just past the final one if the sum is too large.
func (k Kind) Add(t, interval Time) Time {
	if k == Integer {
		return min(t+interval, k.Final()+1)
	}
	return fromFloat(t.float() + interval.float())
}

// earliestReaching is the time from which an interval reaches a goal.
func (k Kind) earliestReaching(goal, interval Time) Time {
	if interval >= goal {
		return 0
	}
	if goal > k.Final() {
		return goal
	}
	from := k.Between(interval, goal)
	// The difference of two floats may have been rounded down.
	for k.Add(from, interval) < goal {
		from++
	}
	return from
}

// Between is the interval from one time to another that is no earlier.
func (k Kind) Between(from, to Time) Time {
	to = min(to, k.Final())
	if k == Integer {
		return to - from
	}
	return fromFloat(to.float() - from.float())
}

// Number is for messages to people.
func (k Kind) Number(t Time) float64 {
	if k == Integer {
		return float64(t)
	}
	return t.float()
}

// FromNumber takes a number that is not negative, and is whole for an integer time.
func (k Kind) FromNumber(number float64) Time {
	if k == Integer {
		return Time(number)
	}
	return fromFloat(number)
}
