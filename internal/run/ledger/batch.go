package ledger

import (
	"sort"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

const (
	// wordBits is the number of datagrams in one word of a bitmap.
	wordBits = 64
	// batchSize is a multiple of wordBits, so that a batch's bitmaps line up with a receiver's Seen.
	batchSize = 1024
)

// A bitmap has one bit for each datagram of a batch.
type bitmap [batchSize / wordBits]uint64

// setRange sets the bits from start up to, but not including, end.
func (m *bitmap) setRange(start, end int) {
	for word := start / wordBits; word*wordBits < end; word++ {
		belowStart := uint64(1)<<max(0, start-word*wordBits) - 1
		belowEnd := uint64(1)<<min(wordBits, end-word*wordBits) - 1
		m[word] |= belowEnd &^ belowStart
	}
}

// A batch is up to batchSize consecutive datagrams of one space. Their payloads are decoded once for all receivers.
type batch struct {
	scenario *scenario.Scenario
	space    int
	// firstSerial is the place of the batch's first datagram among all those of the space.
	firstSerial int
	ids         []int
	// sentBy marks the datagrams that each host sent.
	sentBy map[int]*bitmap
	// decoded returns the payloads' fields. They are decoded on first use, because only a filter needs them.
	decoded func() *oracle.Batch
	room    *batchRoom
}

// A batchRoom is the memory that each batch takes over from the one before.
type batchRoom struct {
	payloads [batchSize][]byte
	decoded  oracle.Batch
}

// batches yields all the datagrams that were sent, in order within each space. A batch is valid until the next one.
func (l *Ledger) batches(yield func(*batch) bool) {
	s := l.scenario
	pending := make([][]int, len(s.Spaces))
	nextSerial := make([]int, len(s.Spaces))
	room := new(batchRoom)
	for id, send := range s.Sends[:l.Sends] {
		space := s.Senders[send.Sender].Space
		pending[space] = append(pending[space], id)
		if len(pending[space]) < batchSize {
			continue
		}
		if !yield(newBatch(s, space, nextSerial[space], pending[space], room)) {
			return
		}
		nextSerial[space] += batchSize
		pending[space] = pending[space][:0]
	}
	for space, ids := range pending {
		if len(ids) > 0 && !yield(newBatch(s, space, nextSerial[space], ids, room)) {
			return
		}
	}
}

func newBatch(s *scenario.Scenario, space, firstSerial int, ids []int, room *batchRoom) *batch {
	b := &batch{scenario: s, space: space, firstSerial: firstSerial, ids: ids, room: room, sentBy: map[int]*bitmap{}}
	b.decoded = sync.OnceValue(b.decodePayloads)
	for i, id := range ids {
		host := s.Senders[s.Sends[id].Sender].Host
		if b.sentBy[host] == nil {
			b.sentBy[host] = new(bitmap)
		}
		b.sentBy[host][i/wordBits] |= 1 << (i % wordBits)
	}
	return b
}

// decodePayloads leaves out the payloads that travel in fragments, unless the space filters those.
// The oracle cannot classify an empty payload, so those datagrams count as wanted.
func (b *batch) decodePayloads() *oracle.Batch {
	payloads := make([][]byte, len(b.ids))
	filtersFragments := b.scenario.Spaces[b.space].Layout.FiltersFragments()
	for i, id := range b.ids {
		send := &b.scenario.Sends[id]
		if filtersFragments || send.Size() <= b.scenario.MaxUnfragmented() {
			payloads[i] = send.PayloadIn(&b.room.payloads[i])
		}
	}
	b.room.decoded.Refill(b.scenario.Spaces[b.space].Fields, payloads)
	return &b.room.decoded
}

// scheduledAt returns the time at which the scenario sends the batch's datagram number i.
func (b *batch) scheduledAt(i int) time.Duration { return b.scenario.Sends[b.ids[i]].At }

// wantedBy marks the datagrams that a receiver wanted when they were sent.
// It also marks those that a filter's rounding of lat, lon, alt or over may let through.
func (b *batch) wantedBy(receiver *scenario.Receiver) (wanted, allowed bitmap) {
	// Each pass takes the datagrams from start to end, which were all sent under one interest.
	for start := 0; start < len(b.ids); {
		number := receiver.InterestAt(b.scheduledAt(start))
		end := len(b.ids)
		if number+1 < len(receiver.Interests) {
			changeAt := receiver.Interests[number+1].At
			end = sort.Search(len(b.ids), func(i int) bool { return b.scheduledAt(i) >= changeAt })
		}
		interest := &receiver.Interests[number]
		for _, f := range interest.Filters {
			plain := f.Plain()
			plain.Mark(b.decoded(), start, end, wanted[:])
			if plain.HasMargin() {
				plain.MarkAllowed(b.decoded(), start, end, allowed[:])
			}
		}
		if interest.Joined && len(interest.Filters) == 0 {
			wanted.setRange(start, end)
		}
		start = end
	}
	return wanted, allowed
}
