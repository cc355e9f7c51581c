package ledger

import (
	"math/bits"
	"runtime"
	"slices"
	"sync"
	"time"
)

// A Tally is one receiver's outcome. Delivered equals Wanted - Missed + Unwanted.
type Tally struct {
	// Wanted counts the datagrams that the receiver's interest matched when they were sent.
	Wanted int
	// Delivered counts the distinct datagrams that arrived.
	Delivered int
	// Unwanted counts the delivered datagrams that were not wanted.
	Unwanted int
	// Duplicates counts the copies beyond the first.
	Duplicates int
	// Missed counts the wanted datagrams that did not arrive.
	Missed int
	// MissedBy divides Missed by cause.
	MissedBy [CauseCount]int

	// LastMiss is when the latest missed datagram was sent, among those that had a route to the receiver.
	LastMiss time.Duration
	// LastUnwanted is when the latest unwanted datagram was sent.
	LastUnwanted time.Duration
	// LastDuplicate is when the latest datagram that came twice was sent.
	LastDuplicate time.Duration

	// Waited sums the delivery times of the wanted datagrams of a grouped space, in seconds.
	Waited float64
}

// minRowsPerGoroutine keeps the cost of starting a goroutine small beside its work.
const minRowsPerGoroutine = 256

// Tallies compares what arrived with what was wanted, and returns each receiver's outcome, by row.
// slack is how much longer than the network's own delays a datagram may have been in flight.
func (l *Ledger) Tallies(slack time.Duration) []Tally {
	s := l.scenario
	tallies := make([]Tally, len(l.Receivers))
	rowsBySpace := make([][]int, len(s.Spaces))
	for row, receiver := range s.Receivers {
		rowsBySpace[receiver.Space] = append(rowsBySpace[receiver.Space], row)
		if extras := l.Receivers[row].ReceiverExtras; extras != nil {
			tallies[row] = Tally{
				Duplicates:    extras.Duplicates,
				LastDuplicate: extras.LastDuplicate,
				Waited:        extras.Waited,
			}
		}
	}
	l.counted.prepare(len(l.Receivers))
	for b := range l.batches {
		l.tallyInParallel(tallies, rowsBySpace[b.space], b, slack)
	}
	return tallies
}

// tallyInParallel adds a batch to the tallies of the given rows. Each row belongs to one goroutine, so needs no lock.
func (l *Ledger) tallyInParallel(tallies []Tally, rows []int, b *batch, slack time.Duration) {
	rowsPerGoroutine := max(minRowsPerGoroutine, len(rows)/runtime.GOMAXPROCS(0)+1)
	var running sync.WaitGroup
	for share := range slices.Chunk(rows, rowsPerGoroutine) {
		running.Go(func() {
			for _, row := range share {
				l.tallyBatch(&tallies[row], row, b, slack)
			}
		})
	}
	running.Wait()
}

// tallyBatch adds a batch to one receiver's tally. It compares bitmaps, and looks at single datagrams only if missed.
func (l *Ledger) tallyBatch(t *Tally, row int, b *batch, slack time.Duration) {
	receiver := &l.scenario.Receivers[row]
	ownSends := b.sentBy[receiver.Host]
	longestFlight := time.Duration(-1) // It is worked out at the first miss, because most receivers have none.
	wantedWords, allowedWords := b.wantedBy(receiver)
	for word, wanted := range wantedWords {
		seen := l.Receivers[row].seenWord(b.firstSerial/wordBits + word)
		// A datagram within a filter's rounding counts as wanted only if it came, so it is never a miss.
		if undecided := seen & allowedWords[word] &^ wanted; undecided != 0 {
			wanted |= b.admittedByRounding(receiver, word, undecided)
		}
		if ownSends != nil {
			// A host does not receive its own datagrams.
			wanted &^= ownSends[word]
			seen &^= ownSends[word]
		}
		t.Wanted += bits.OnesCount64(wanted)
		t.Delivered += bits.OnesCount64(seen)
		if unwanted := seen &^ wanted; unwanted != 0 {
			t.Unwanted += bits.OnesCount64(unwanted)
			latest := bits.Len64(unwanted) - 1
			t.LastUnwanted = b.scheduledAt(word*wordBits + latest)
		}
		for missed := wanted &^ seen; missed != 0; missed &= missed - 1 {
			if longestFlight < 0 {
				longestFlight = l.longestFlightTo(row, slack)
			}
			earliest := bits.TrailingZeros64(missed)
			l.countMiss(t, row, b.ids[word*wordBits+earliest], longestFlight)
		}
	}
}

// countMiss adds one miss to a receiver's tally, under its cause.
func (l *Ledger) countMiss(t *Tally, row, id int, longestFlight time.Duration) {
	m := l.describeMiss(row, id, longestFlight)
	cause := l.causeOfMiss(&m)
	if cause == Unexplained {
		cause = l.counted.excuse(&m)
	}
	t.Missed++
	t.MissedBy[cause]++

	s := l.scenario
	send := &s.Sends[id]
	if s.NetworkAt(send.At).Reaches(s.Senders[send.Sender].Host, s.Receivers[row].Host) {
		t.LastMiss = send.At
	}
}
