package scenario

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/network"
)

// A FaultKind is the key of its event.
type FaultKind string

// The kinds of fault.
const (
	LinkDown FaultKind = "link_down"
	LinkUp   FaultKind = "link_up"
	Restart  FaultKind = "restart"
	Control  FaultKind = "control"
	// LinkChange gives a link another quality.
	LinkChange FaultKind = "link"
)

// A Fault is an event that happens to the network.
type Fault struct {
	At   time.Duration
	Kind FaultKind
	// Node is the one that restarts, and Ends those that fail, recover or have Trouble.
	Node              int
	Interfaces        []network.Interface
	ControlImpairment network.ControlImpairment
	// Link is the one that a LinkChange is about, and Quality is what it has from then on.
	Link    int
	Quality *network.Quality
	// After has the interfaces that are up from then on, and the routes. Its links keep their first quality.
	After *network.Network

	change network.QualityChange
}

func (l *loader) readEvents(root yamlin.Map) (subscriptions []subscription) {
	kinds := []string{
		"join", "change", "leave",
		string(LinkChange), string(LinkDown), string(LinkUp), string(Restart), string(Control),
	}
	for _, item := range root.Get("events").List() {
		m := item.Map(append(kinds, "at")...)
		kind, value := m.OneOf(kinds...)
		at := m.Get("at").Required("5s").Duration(0)
		if l.Duration > 0 && at > l.Duration {
			l.lateEvents++
		}
		switch fault := (Fault{At: at, Kind: FaultKind(kind)}); fault.Kind {
		case LinkDown, LinkUp:
			fault.Interfaces = l.between(value)
			l.Faults = append(l.Faults, fault)
		case LinkChange:
			l.Faults = append(l.Faults, l.readLinkEvent(fault, value)...)
		case Restart:
			for _, fault.Node = range l.findNodes(value.Required("NAME")) {
				l.Faults = append(l.Faults, fault)
			}
		case Control:
			l.Faults = append(l.Faults, l.readTrouble(fault, value.Map("ends", "loss", "repeat", "reorder")))
		default:
			event := subscription{at: at, kind: kind}
			subscriptions = append(subscriptions, l.readSubscriptions(value, event, len(subscriptions))...)
		}
	}
	l.Faults = slices.DeleteFunc(l.Faults, func(f Fault) bool { return l.Duration > 0 && f.At > l.Duration })
	slices.SortStableFunc(l.Faults, func(a, b Fault) int { return cmp.Compare(a.At, b.At) })
	l.resolveLinkEvents()
	current := l.Network
	for i, f := range l.Faults {
		if f.Kind == LinkDown || f.Kind == LinkUp {
			current = current.With(f.Interfaces, f.Kind == LinkUp)
		}
		l.Faults[i].After = current
	}
	return subscriptions
}

func (l *loader) between(v yamlin.Value) []network.Interface {
	nodes := l.findNodes(v)
	if len(nodes) != 2 {
		v.Fail("a link is named by two of its ends, such as [r1, r2]")
		return nil
	}
	ends, err := l.Network.Between(nodes[0], nodes[1])
	if err != nil {
		v.Fail("%v", err)
	}
	return ends
}

func (l *loader) readTrouble(fault Fault, m yamlin.Map) Fault {
	fault.ControlImpairment = network.ControlImpairment{Loss: m.Get("loss").Share(0), Repeat: m.Get("repeat").Share(0), Reorder: m.Get("reorder").Share(0)}
	var named []network.Interface
	if m.Get("ends").Present() {
		named = l.between(m.Get("ends"))
	}
	for i := range l.Network.Links {
		if link := &l.Network.Links[i]; named == nil || slices.ContainsFunc(link.Interfaces, func(end network.Interface) bool { return slices.Contains(named, end) }) {
			fault.Interfaces, link.Impaired = append(fault.Interfaces, link.Interfaces...), true
		}
	}
	return fault
}

// NetworkAt is as the faults up to a time have left it.
func (s *Scenario) NetworkAt(at time.Duration) *network.Network {
	if count := sort.Search(len(s.Faults), func(i int) bool { return s.Faults[i].At > at }); count > 0 {
		return s.Faults[count-1].After
	}
	return s.Network
}
