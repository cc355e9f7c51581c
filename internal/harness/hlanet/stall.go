package hlanet

import (
	"slices"
	"time"
)

// Stall holds up a session in both directions, as when its connection drops and resumes. Nothing is lost.
func (f *Federate) Stall(wait time.Duration) {
	n := f.Host.network
	n.stall(laneKey{kind: "call", from: f.session, to: f.Host.ID}, wait)
	n.stall(laneKey{kind: "answer", from: f.Host.ID, to: f.session}, wait)
}

// StallLink holds up one of a host's links, which the seed picks: to or from the coordinator, to its routers,
// or to another host.
func (h *Host) StallLink(wait time.Duration) {
	n := h.network
	links := []laneKey{
		{kind: "up", from: h.ID},
		{kind: "down", to: h.ID},
		{kind: "routers", from: h.ID},
		{kind: "direct", from: h.ID, to: n.Hosts[n.Random.IntN(len(n.Hosts))].ID},
	}
	n.stall(links[n.Random.IntN(len(links))], wait)
}

func (n *Network) stall(key laneKey, wait time.Duration) {
	l := n.lane(key)
	if l.resumeAt == 0 {
		n.stalled = append(n.stalled, l)
		n.busy = slices.DeleteFunc(n.busy, func(other *lane) bool { return other == l })
	}
	l.resumeAt = max(l.resumeAt, n.Now+wait)
}

func (n *Network) resumeLanes() {
	n.stalled = slices.DeleteFunc(n.stalled, func(l *lane) bool {
		if l.resumeAt > n.Now {
			return false
		}
		l.resumeAt = 0
		if len(l.events) > 0 {
			n.busy = append(n.busy, l)
		}
		return true
	})
}

// StallRouters keeps a host's filters from coming into force, and so holds up every call that waits for them.
func (h *Host) StallRouters(wait time.Duration) {
	h.network.stall(laneKey{kind: "routers", from: h.ID}, wait)
}

// StallLog keeps the coordinator's entries from a host, while other hosts' messages still reach it.
func (h *Host) StallLog(wait time.Duration) {
	h.network.stall(laneKey{kind: "down", to: h.ID}, wait)
}

// Pause lets time pass for the hosts' timers alone. All that is on its way stays so, and no stall gets shorter.
func (n *Network) Pause(wait time.Duration) {
	n.Now += wait
	for _, l := range n.stalled {
		l.resumeAt += wait
	}
}

// FreeDisk lets the saves be written that DiskIsBusy has held up.
func (n *Network) FreeDisk() {
	n.DiskIsBusy = false
	for _, write := range n.writes {
		n.Sometime(write)
	}
	n.writes = nil
}
