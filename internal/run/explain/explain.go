// Package explain says why a host did or did not get a datagram, hop by hop.
package explain

import (
	"fmt"
	"net/netip"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/advice"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// A Question names things as a user does. All but To may be left out.
type Question struct {
	To, From, Space string
	// Fields make up a datagram, as in "x=15".
	Fields []string
}

// An Answer is what "activerouter explain --json" prints.
type Answer struct {
	Version int    `json:"version"`
	From    string `json:"from"`
	To      string `json:"to"`
	Space   string `json:"space"`
	// Datagram counts from 1 in the order of sending, and is absent for one that was made up.
	Datagram int `json:"datagram,omitempty"`
	// SentAt is in seconds, and absent in a lab.
	SentAt *float64 `json:"sent_at,omitempty"`
	Fields string   `json:"fields"`
	// PDUs names the type of each PDU, in a DIS space.
	PDUs []string `json:"pdus,omitempty"`
	// Filters are the host's own.
	Filters   []string `json:"filters"`
	Delivered bool     `json:"delivered"`
	// Wanted is absent in a lab, and Cause is given if a wanted datagram was missed.
	Wanted *bool  `json:"wanted,omitempty"`
	Cause  string `json:"cause,omitempty"`
	Hops   []Hop  `json:"hops"`
	// Hint is for a datagram that a filter left out, but that its writer may well have meant it to match.
	Hint string `json:"hint,omitempty"`
}

// A Hop is what one node did. The last is where the datagram ended.
type Hop struct {
	Node string `json:"node"`
	// Toward is the next node, or a LAN.
	Toward string `json:"toward,omitempty"`
	router.Decision
}

// The reasons that are not a router's. A link's are the causes of a report.
const (
	sent      router.Reason = "sent"
	received  router.Reason = "received"
	notJoined router.Reason = "not_joined"
	fault     router.Reason = "fault"
)

// pass adds what an end did, and reports whether the datagram goes on.
func (a *Answer) pass(n *network.Network, from network.Interface, d router.Decision) bool {
	a.Hops = append(a.Hops, Hop{Node: n.Nodes[from.Node].Name, Toward: n.Across(from), Decision: d})
	return d.Passed
}

func (a *Answer) stop(node string, reason router.Reason, why string) {
	a.Hops = append(a.Hops, Hop{Node: node, Decision: router.Decision{Reason: reason, Why: why}})
}

// hintAt gives the hint that one of the host's filters has for a datagram, unless another has given one.
func (a *Answer) hintAt(space *filter.Space, expression string, payload []byte) {
	if a.Hint == "" {
		a.Hint = advice.ExplainMiss(space, expression, payload)
	}
}

func (a *Answer) unreachable() {
	a.stop(a.From, fault, fmt.Sprintf("no way leads to %s: the network is in parts, or a link is down", a.To))
}

func (a *Answer) arrive(joined bool) {
	if a.Delivered = joined; joined {
		a.Hops = append(a.Hops, Hop{Node: a.To, Decision: router.Decision{Passed: true, Reason: received, Why: "it is in the group"}})
	} else {
		a.stop(a.To, notJoined, "it reaches this host's link, but the host is not in the group")
	}
}

func sending(groups ...netip.AddrPort) router.Decision {
	d := router.Decision{Passed: true, Reason: sent, Why: fmt.Sprintf("to the groups %.200s", fmt.Sprint(groups))}
	if len(groups) == 1 {
		d.Why = fmt.Sprint("to the group ", groups[0])
	} else if len(groups) == 0 {
		d.Passed, d.Reason, d.Why = false, router.NoRoute, "its grouping found nobody to send it to"
	}
	return d
}

func findHost(n *network.Network, name string) (int, error) {
	index, err := n.Find(name)
	if err != nil {
		return 0, input.Errorf("", 0, "%v", err)
	} else if n.Nodes[index].Role != network.Host {
		return 0, input.Errorf("", 0, "%q is a router; name a host", name)
	}
	return index, nil
}

var errOwn = input.Errorf("", 0, "a host does not receive its own datagrams; give another --to or --from")
