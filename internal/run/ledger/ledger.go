package ledger

import (
	"slices"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// A Ledger holds the events of one run, or of one worker's share of a run.
// Asked and InForce may be called concurrently for different receivers, and concurrently with Arrived.
type Ledger struct {
	Records
	scenario *scenario.Scenario
	// confirmsEndToEnd says that every router speaks AFSP, so that a filter's confirmation holds for the whole path.
	confirmsEndToEnd bool
	// sendingHosts lists the hosts that send to each space. The lists are made on first use.
	sendingHosts func() [][]int

	// Sends counts the datagrams that have been sent.
	Sends int
	// Partial says that the run was cut short.
	Partial bool

	// BucketWidth is the length of time that each element of InFlight covers.
	BucketWidth time.Duration
	// lastBucket and lastBucketStart cache the bucket that AddInFlight last looked up, to save it a division.
	lastBucket      int
	lastBucketStart time.Duration

	// The remaining fields are used only by live runs, which cannot keep exactly to the schedule.

	// liveSentAt holds the time at which each datagram really left.
	liveSentAt []time.Duration
	// faultDoneAt holds the time by which each fault had really been carried out.
	faultDoneAt map[*scenario.Fault]time.Duration
	// counted holds the drops that are known only from counters.
	counted countedDrops
}

// New returns a ledger for an emulated run, in which every datagram and fault happens on schedule.
func New(s *scenario.Scenario) *Ledger {
	return &Ledger{
		Records:          newRecords(len(s.Receivers), len(s.Network.Interfaces)),
		scenario:         s,
		confirmsEndToEnd: s.Signals() && !slices.ContainsFunc(s.Network.Nodes, isPlainRouter),
		sendingHosts:     sync.OnceValue(func() [][]int { return listSendingHosts(s) }),
		Sends:            len(s.Sends),
		BucketWidth:      chooseBucketWidth(s),
		faultDoneAt:      map[*scenario.Fault]time.Duration{},
	}
}

// NewLive returns a ledger for a run in real time.
func NewLive(s *scenario.Scenario) *Ledger {
	l := New(s)
	l.liveSentAt = make([]time.Duration, len(s.Sends))
	// A live run records from several goroutines, which would race to allocate the extras on first use.
	for row := range l.Receivers {
		l.extrasOf(row)
	}
	return l
}

func listSendingHosts(s *scenario.Scenario) [][]int {
	bySpace := make([][]int, len(s.Spaces))
	for _, sender := range s.Senders {
		bySpace[sender.Space] = append(bySpace[sender.Space], sender.Host)
	}
	return bySpace
}

// Sent records the time at which a datagram of a live run really left. It must be called before Arrived.
func (l *Ledger) Sent(id int, at time.Duration) { l.liveSentAt[id] = at }

// sentAt returns the time at which a datagram left its sender.
func (l *Ledger) sentAt(id int) time.Duration {
	if l.liveSentAt != nil {
		return l.liveSentAt[id]
	}
	return l.scenario.Sends[id].At
}

// Held records that a router kept a datagram waiting until the given time.
func (l *Ledger) Held(id int, until time.Duration) { l.HeldUntil[id] = until }

// Dropped records that an interface dropped a copy of a datagram.
func (l *Ledger) Dropped(id int, by network.Interface, cause Cause) {
	l.Drops[id] = append(l.Drops[id], Drop{By: by, Cause: cause})
}

// Link returns the counters of the data that an interface has sent, for the caller to update.
func (l *Ledger) Link(by network.Interface) *datapath.Traffic {
	return &l.Links[l.scenario.Network.Port(by).Number]
}

// Arrived records that one copy of a datagram reached a receiver.
// space is the one whose group carried the copy. Under a grouping, that may be one of the pool's.
func (l *Ledger) Arrived(row, id, space int, at time.Duration) {
	s := l.scenario
	send := &s.Sends[id]
	arrivals := &l.Receivers[row]
	if arrivals.Seen == nil {
		arrivals.Seen = make([]uint64, s.Spaces[s.Receivers[row].Space].Sends/wordBits+1)
	}
	word := &arrivals.Seen[send.Serial/wordBits]
	bit := uint64(1) << (send.Serial % wordBits)
	isFirstCopy := *word&bit == 0
	*word |= bit

	if s.Grouped {
		l.addGroupingDelay(row, id, space, at, isFirstCopy)
	}
	delay := max(0, at-l.sentAt(id))
	arrivals.Slowest = max(arrivals.Slowest, delay)
	if isFirstCopy {
		l.Delays.record(delay)
		return
	}
	extras := l.extrasOf(row)
	extras.Duplicates++
	extras.LastDuplicate = max(extras.LastDuplicate, send.At)
}

// addGroupingDelay applies a grouping's cost model to one copy of a datagram.
// In that model the sender sends to its groups one after another, and the receiver reads one copy at a time.
func (l *Ledger) addGroupingDelay(row, id, space int, at time.Duration, isFirstCopy bool) {
	s := l.scenario
	receiver := &s.Receivers[row]
	grouping := s.Spaces[receiver.Space].Grouping
	if grouping == nil {
		return
	}
	copiesSent := slices.Index(s.SpacesOf(id), space) + 1
	readyAt := at + time.Duration(copiesSent)*grouping.Model.Send
	extras := l.extrasOf(row)
	extras.BusyUntil = max(extras.BusyUntil, readyAt) + grouping.Model.Receive

	send := &s.Sends[id]
	if isFirstCopy && receiver.Interests[receiver.InterestAt(send.At)].Wants(send.Payload()) {
		extras.Waited += (extras.BusyUntil - l.sentAt(id)).Seconds()
	}
}

// Seen reports whether a datagram has arrived at a receiver.
func (l *Ledger) Seen(row, id int) bool {
	seen := l.Receivers[row].Seen
	serial := l.scenario.Sends[id].Serial
	return seen != nil && seen[serial/wordBits]>>(serial%wordBits)&1 != 0
}
