package scenario

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/srm"
)

// A Routing is the emulator's level of detail.
type Routing string

// The levels.
const (
	Dense       Routing = "dense"
	Centralized Routing = "centralized"
	Session     Routing = "session"
)

const (
	// maxDenseNodes would take some tens of gigabytes.
	maxDenseNodes = 500_000
	// maxPairs bounds the ledger, which has a bit for each datagram at each receiver of its space.
	maxPairs = 1 << 35
	// maxRoles bounds the senders, and the receivers.
	maxRoles = 4_000_000
)

func (l *loader) readDetail(root yamlin.Map) {
	l.Routing = Routing(root.Get("routing").Choice(string(Dense), string(Centralized), string(Session)))
	state := root.Get("state").Map("negative_tables", "one_replicator", "nix_vectors")
	off := func(key string) bool { return state.Get(key).Choice("true", "false") == "false" }
	l.State = StateOptions{PositiveOnly: off("negative_tables"), ManyReplicators: off("one_replicator"), AllPairs: off("nix_vectors")}
	if l.Routing != Dense && (l.Filtering.Budget > 0 || l.Filtering.Capacity > 0 || l.Filtering.Strategy == signal.Cooperative) {
		l.Notes = append(l.Notes, "budgets, capacities and cooperation need routing: dense; at this level every filter is exact")
	}
}

func (l *loader) checkNodes(root yamlin.Map) {
	switch nodes := len(l.Network.Nodes); {
	case l.Routing == Dense && nodes > maxDenseNodes:
		root.Get("topology").Fail("%d nodes are over the limit of %d for the real protocols; set routing: centralized or session", nodes, maxDenseNodes)
	case l.State.AllPairs && nodes > MaxAllPairs:
		root.Get("state").Fail("%d nodes are over the limit of %d for all-pairs tables; leave nix_vectors on", nodes, MaxAllPairs)
	}
}

func (l *loader) checkSize(root yamlin.Map) {
	// Events and srm add to those that the lists name.
	if max(len(l.Senders), len(l.Receivers)) > maxRoles {
		failRoles(root.Get("receivers"))
	}
	pairs, senders := 0, make([]int, len(l.Spaces))
	for _, r := range l.Receivers {
		pairs += l.Spaces[r.Space].Sends
	}
	if pairs > maxPairs {
		root.Get("receivers").Fail("receivers times the datagrams of their spaces are over the limit of %d; send less, or to fewer", int64(maxPairs))
	}
	if last := len(l.Sends) - 1; l.Routing == Dense && last >= 0 && l.Sends[last].At > 48*time.Hour {
		l.Notes = append(l.Notes, fmt.Sprintf("the traffic lasts %.0f hours, and the protocols run through them all; a speedup, or routing: centralized, is quicker", l.Sends[last].At.Hours()))
	}
	for _, s := range l.Senders {
		if senders[s.Space]++; senders[s.Space] > MaxSenders && l.Routing == Centralized {
			root.Get("senders").Fail("the space %q is over the limit of %d senders", l.Spaces[s.Space].Name, MaxSenders)
		}
	}
}

func failRoles(at yamlin.Value) {
	at.Fail("the senders or the receivers are over the limit of %d; name or pick fewer", maxRoles)
}

func readSRM(v yamlin.Value) *srm.Config {
	if !v.Present() {
		return nil
	}
	m := v.Map("c1", "c2", "d1", "d2", "session_every")
	return &srm.Config{
		C1: m.Get("c1").Float(2, 0.1, 1000), C2: m.Get("c2").Float(2, 0, 1000), D1: m.Get("d1").Float(1, 0, 1000), D2: m.Get("d2").Float(1, 0, 1000),
		SessionGap: max(time.Millisecond, m.Get("session_every").Duration(time.Second)),
	}
}

// completeSessions makes every member of a space with SRM both a sender and a receiver.
func (l *loader) completeSessions(root yamlin.Map) {
	for index := range l.declared {
		space := &l.Spaces[index]
		if space.SRM == nil {
			continue
		}
		sends, receives := map[int]bool{}, map[int]bool{}
		for _, r := range l.Receivers {
			if r.Space != index {
				continue
			}
			if receives[r.Host] = true; len(r.Interests) > 1 || len(r.Interests[0].Filters) > 0 || space.Grouping != nil {
				root.Get("spaces").Fail("the space %q has srm, whose members get everything throughout; remove its filters, grouping, joins and leaves", space.Name)
			}
		}
		for _, s := range l.Senders {
			sends[s.Host] = sends[s.Host] || s.Space == index
			if s.Space == index && !receives[s.Host] {
				receives[s.Host], l.Receivers = true, append(l.Receivers, Receiver{Host: s.Host, Space: index, Interests: []Interest{{At: -1, Joined: true}}})
			}
		}
		for _, host := range slices.Sorted(maps.Keys(receives)) {
			if !sends[host] {
				l.Senders = append(l.Senders, Sender{Host: host, Space: index, Spaces: []int{index}})
			}
		}
		if len(receives) > srm.MaxMembers {
			root.Get("spaces").Fail("the space %q is over the limit of %d members for srm", space.Name, srm.MaxMembers)
		}
	}
}
