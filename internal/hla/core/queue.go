package core

import (
	"cmp"
	"container/heap"
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// Limits on what waits for one federate to advance.
const (
	// Past the first it misses best-effort messages in receive order, and past the second it is resigned.
	mostBestEffortBytes = 16 << 20
	mostQueuedBytes     = 256 << 20
)

// A stampedQueue is a heap. Equal timestamps go by sender, so that every run gives them in the same order.
type stampedQueue []*message

func (q stampedQueue) Len() int      { return len(q) }
func (q stampedQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }

func (q stampedQueue) Less(i, j int) bool {
	a, b := q[i], q[j]
	return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.sender, b.sender), cmp.Compare(a.serial, b.serial)) < 0
}

// Push is for container/heap.
func (q *stampedQueue) Push(m any) { *q = append(*q, m.(*message)) }

// Pop is for container/heap.
func (q *stampedQueue) Pop() any {
	last := len(*q) - 1
	m := (*q)[last]
	*q = slices.Delete(*q, last, last+1)
	return m
}

// earliest is Unbounded for an empty queue.
func (q stampedQueue) earliest() timing.Time {
	if len(q) == 0 {
		return timing.Unbounded
	}
	return q[0].time
}

// nextStamp is the timestamp of the next message that a federate on this host would be given, or Unbounded.
// It first drops those that it no longer wants, such as the updates of an object that has been removed.
func (me *federate) nextStamp() timing.Time {
	v := me.view
	for len(v.Stamped) > 0 && !me.mayStillWant(v.Stamped[0]) {
		v.queuedBytes -= heap.Pop(&v.Stamped).(*message).size()
	}
	return v.Stamped.earliest()
}

// mayStillWant gives a federate whose subscriptions count only at delivery until then to subscribe.
func (me *federate) mayStillWant(m *message) bool {
	return me.delaysEvaluation() || me.federation.stillWanted(me, m) != nil
}

func (h *Host) enqueue(member *federate, m *message, inOrder bool) {
	v := member.view
	mayMiss := !inOrder && !member.federation.reliable[m.transport]
	if v.queuedBytes > mostQueuedBytes || mayMiss && v.queuedBytes > mostBestEffortBytes {
		return
	}
	v.queuedBytes += m.size()
	if inOrder {
		heap.Push(&v.Stamped, m)
	} else {
		v.Held = append(v.Held, m)
	}
	if v.queuedBytes > mostQueuedBytes {
		why := fmt.Errorf("%s let %d MB of messages wait for it to advance its time", member.Name, mostQueuedBytes>>20)
		h.cutOff(member, why)
	}
}

// deliverHeld gives a federate its messages in receive order, if it takes them now.
func (h *Host) deliverHeld(member *federate) {
	if h.isHere(member) && member.takesReceiveOrder() {
		h.emptyHeld(member)
	}
}

// emptyHeld is for a federate on this host.
func (h *Host) emptyHeld(member *federate) {
	held := member.view.Held
	member.view.Held = nil
	for _, m := range held {
		h.deliverQueued(member, m, fedpro.Order_RECEIVE)
	}
}

// deliverBefore gives a federate its messages with timestamps before a time.
func (h *Host) deliverBefore(member *federate, end timing.Time, received fedpro.Order) {
	for h.isHere(member) && member.view.Stamped.earliest() < end {
		h.deliverQueued(member, heap.Pop(&member.view.Stamped).(*message), received)
	}
}

func (h *Host) deliverQueued(member *federate, m *message, received fedpro.Order) {
	f := member.federation
	member.view.queuedBytes -= m.size()
	if member.delaysEvaluation() {
		m = f.wantedPart(member, m)
	} else {
		m = f.stillWanted(member, m)
	}
	if m != nil {
		h.handOver(member, m, received)
	}
}

// withdraw takes the messages that a test picks out of both queues.
func (v *view) withdraw(picks func(*message) bool) {
	withdraws := func(m *message) bool {
		picked := picks(m)
		if picked {
			v.queuedBytes -= m.size()
		}
		return picked
	}
	v.Held = slices.DeleteFunc(v.Held, withdraws)
	v.Stamped = slices.DeleteFunc(v.Stamped, withdraws)
	heap.Init(&v.Stamped)
}
