package router

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// A Reason is why a datagram did or did not go on. The reason for a drop is the name of its counter.
type Reason string

// These are the reasons that a router can give.
const (
	Matched    Reason = "matched"
	Open       Reason = "open"
	Unjudged   Reason = "unjudged"
	Overworked Reason = "overworked"
	Filtered   Reason = "filtered"
	NoRoute    Reason = "no_route"
	WrongPort  Reason = "wrong_port"
	TTLExpired Reason = "ttl"
	Held       Reason = "held"
)

// A Decision is what a router does with one datagram on one port.
type Decision struct {
	Passed bool   `json:"passed"`
	Reason Reason `json:"reason"`
	Why    string `json:"why"`
	// Boxes has the box that matched, or the few that came nearest.
	Boxes []string `json:"boxes,omitempty"`
}

func passed(reason Reason, why string) Decision {
	return Decision{Passed: true, Reason: reason, Why: why}
}

func stopped(reason Reason, why string) Decision { return Decision{Reason: reason, Why: why} }

// Decision explains what the forwarder would do on the port out, with a packet that arrives on the port in.
// It changes nothing. The space gives the fields their names.
func (n *Node) Decision(forwarder *datapath.Forwarder, in, out int, p packet.IPv4, space *wire.Space) Decision {
	rule, verdict := forwarder.Peek(in, p)
	names := n.config.Ports
	flow := flowOf(p)
	route, _ := n.pim.Route(flow)
	udpPort, _, _ := p.UDP()
	session := netip.AddrPortFrom(flow.Group, udpPort)
	switch {
	case rule == nil:
		return stopped(NoRoute, fmt.Sprintf("it has no route for %v", flow))
	case verdict.Outcome == datapath.WrongPort:
		const why = "the way back to %v is by %s, and it came by %s"
		return stopped(WrongPort, fmt.Sprintf(why, flow.Source, names[rule.In], names[in]))
	case verdict.Outcome == datapath.TTLExpired:
		return stopped(TTLExpired, "it has no TTL left")
	case !rule.Out.Has(out) && route.Out.Has(out):
		return stopped(NoRoute, n.whyUnasked(session, out))
	case !rule.Out.Has(out):
		const why = "the route leaves out %s: nobody beyond it has joined %v, or another router forwards there"
		return stopped(NoRoute, fmt.Sprintf(why, names[out], flow.Group))
	case verdict.Held:
		return stopped(Held, "its sender has left its declared region, so it waits until the routers downstream know")
	case n.afsp == nil:
		return passed(Open, fmt.Sprintf("the route includes %s, and this router does not filter", names[out]))
	case p.IsFragment():
		return passed(Unjudged, "no filter can classify an IP fragment")
	case !rule.Filtered.Has(out):
		return passed(Open, n.whyOpen(session, out))
	case verdict.Outcome == datapath.Unjudged:
		return passed(Unjudged, "no filter can classify it: it is too short, has a NaN, or is not an Entity State")
	case verdict.Outcome == datapath.Overworked:
		return passed(Overworked, "the search reached the limit on work")
	}
	return reconcile(n.classifyOnPort(session, out, p, space), verdict.Out.Has(out), names[out])
}

// whyOpen explains a port that the route includes and that no filter narrows.
func (n *Node) whyOpen(session netip.AddrPort, port int) string {
	name := n.config.Ports[port]
	_, hasReceivers := n.afsp.StaticTerms(session, port)
	switch {
	case !hasReceivers:
		return fmt.Sprintf("%s is open: someone beyond it has no filter, or has yet to ask", name)
	case n.igmp.Starting(port):
		return fmt.Sprintf("%s is open despite its receivers: "+
			"it has just come up, and its hosts may have yet to ask", name)
	}
	return fmt.Sprintf("%s is open despite its receivers: "+
		"a router or a signalling host there wants everything, was refused, or has yet to ask", name)
}

// whyUnasked explains a port that the route includes, but where nobody wants this session.
func (n *Node) whyUnasked(session netip.AddrPort, port int) string {
	name := n.config.Ports[port]
	if n.isStaticMember(port, session.Addr()) {
		return fmt.Sprintf("the receivers on %s are for another UDP port of %v", name, session.Addr())
	}
	return fmt.Sprintf("the routers on %s have asked for nothing", name)
}

// classifyOnPort tests a packet against all that has been requested on a port.
func (n *Node) classifyOnPort(session netip.AddrPort, port int, p packet.IPv4, declared *wire.Space) Decision {
	_, payload, _ := p.UDP()
	terms, space, layout := n.afsp.Asked(session, p.Source(), port)
	space = withFieldNames(declared, space, layout)
	if static, hasReceivers := n.afsp.StaticTerms(session, port); hasReceivers {
		return classifyWithReceivers(space, terms, static, payload, n.config.Ports[port])
	}
	return Classify(space, terms, payload, n.config.Ports[port])
}

// reconcile makes the decision by a port's full filter agree with what the forwarder does.
// The two can differ where the forwarder has a reduced filter, which trusts the tests made upstream.
func reconcile(d Decision, forwards bool, port string) Decision {
	switch {
	case forwards && !d.Passed:
		return passed(Matched, fmt.Sprintf("it passes what is left to test on %s, after upstream's response", port))
	case !forwards && d.Passed:
		d.Passed = false
		d.Reason = Filtered
		d.Why = fmt.Sprintf("a box on %s holds it, but it fails what is left to test after upstream's response", port)
	}
	return d
}

// classifyWithReceivers is Classify, and also says what part the config's receivers had in the decision.
func classifyWithReceivers(space *filter.Space, terms, static []wire.Term, payload []byte, port string) Decision {
	// The config's terms go first, so that one of them is shown if any of them matches.
	signalled := slices.DeleteFunc(slices.Clone(terms), func(term wire.Term) bool {
		_, found := slices.BinarySearch(static, term)
		return found
	})
	d := Classify(space, slices.Concat(static, signalled), payload, port)
	switch {
	case !d.Passed:
		d.Why += fmt.Sprintf("; hosts that do not signal get only the %d from the config's receivers", len(static))
	case Classify(space, static, payload, port).Passed:
		d.Why += "; it is from the config's receivers"
	}
	return d
}

// Classify tests a readable payload against the terms of a port, one by one.
// The decision shows the box that matched, or the few that came nearest.
func Classify(space *filter.Space, terms []wire.Term, payload []byte, port string) Decision {
	const mostShown = 3
	type miss struct {
		term        wire.Term
		failedTests int
	}
	misses := make([]miss, len(terms))
	var parsed wire.Parsed
	for i, term := range terms {
		term.Parse(&parsed)
		failed := countFailedTests(space, parsed.Term, payload)
		if failed == 0 {
			d := passed(Matched, fmt.Sprintf("a box on %s matches, of %d there", port, len(terms)))
			d.Boxes = []string{vm.Describe(space, parsed.Term)}
			return d
		}
		misses[i] = miss{term: term, failedTests: failed}
	}
	slices.SortStableFunc(misses, func(a, b miss) int { return cmp.Compare(a.failedTests, b.failedTests) })
	d := stopped(Filtered, fmt.Sprintf("no box on %s matches, of %d there", port, len(terms)))
	for _, nearest := range misses[:min(len(misses), mostShown)] {
		nearest.term.Parse(&parsed)
		d.Boxes = append(d.Boxes, vm.Describe(space, parsed.Term))
	}
	return d
}

// countFailedTests returns how many of a term's tests are failed by the record of a payload that fails fewest.
// Each range of the box is one test, and the program is one more.
func countFailedTests(space *filter.Space, term vm.Term, payload []byte) int {
	fewest := len(term.Box) + 1
	var keys filter.Keys
	for len(payload) > 0 {
		record, rest, readable := space.Next(payload, &keys)
		if !readable {
			break
		}
		failed := 0
		for i := range term.Box {
			if !term.Box[i : i+1].Overlaps(&keys) {
				failed++
			}
		}
		if !opcode.Admits(space, term.Program, record) {
			failed++
		}
		fewest = min(fewest, failed)
		payload = rest
	}
	return fewest
}
