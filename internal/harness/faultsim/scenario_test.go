package faultsim

import (
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/audit"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// A feature says whether a scenario has something that the generator should draw.
type feature func(s *scenario.Scenario) bool

// routingFeatures must all meet in one scenario.
var routingFeatures = map[string]feature{
	"a plain router":             hasPlainRouter,
	"parallel links":             hasParallelLinks,
	"a LAN of routers and hosts": hasSharedLAN,
	"a small MTU":                anyLink(func(l network.Link) bool { return l.MTU() == smallestMTU }),
	"unsignalled: none":          func(s *scenario.Scenario) bool { return s.Spaces[0].Layout.AllSignal() },
	"a sender that pauses":       pausesFor(time.Second),
	"a sender that strays":       strays,
	"lost control messages":      anyFault(func(f scenario.Fault) bool { return f.ControlImpairment.Loss > 0 }),
}

var otherFeatures = map[string]feature{
	"a budget":              func(s *scenario.Scenario) bool { return s.Filtering.Budget > 0 },
	"cooperative filtering": func(s *scenario.Scenario) bool { return s.Filtering.Strategy == signal.Cooperative },
	"two spaces":            func(s *scenario.Scenario) bool { return len(s.Spaces) > 1 },
	"a lossy link":          anyLink(func(l network.Link) bool { return l.Loss > 0 }),
	"a link with a rate":    anyLink(func(l network.Link) bool { return l.Rate > 0 }),
	"a restart":             anyFault(func(f scenario.Fault) bool { return f.Kind == scenario.Restart }),
	"reordered messages":    anyFault(func(f scenario.Fault) bool { return f.ControlImpairment.Reorder > 0 }),
	"a silent router":       hasSilentRouter,
	"a long pause":          pausesFor(40 * time.Second),
	"a datagram over the MTU": func(s *scenario.Scenario) bool {
		isOver := func(send scenario.Send) bool { return send.Size() > s.MaxUnfragmented() }
		return slices.ContainsFunc(s.Sends, isOver)
	},
	"a member with no filter": anyInterest(func(i scenario.Interest) bool { return i.Joined && len(i.Filters) == 0 }),
	"a filter of many boxes":  anyInterest(func(i scenario.Interest) bool { return len(i.Terms()) > 50 }),
}

func anyLink(test func(network.Link) bool) feature {
	return func(s *scenario.Scenario) bool { return slices.ContainsFunc(s.Network.Links, test) }
}

func anyFault(test func(scenario.Fault) bool) feature {
	return func(s *scenario.Scenario) bool { return slices.ContainsFunc(s.Faults, test) }
}

func anyInterest(test func(scenario.Interest) bool) feature {
	return func(s *scenario.Scenario) bool {
		return slices.ContainsFunc(s.Receivers, func(r scenario.Receiver) bool {
			return slices.ContainsFunc(r.Interests, test)
		})
	}
}

func hasPlainRouter(s *scenario.Scenario) bool {
	return slices.ContainsFunc(s.Network.Nodes, func(n network.Node) bool { return n.Role == network.PlainRouter })
}

func hasSilentRouter(s *scenario.Scenario) bool {
	return anyFault(func(f scenario.Fault) bool { return audit.RecoveryFrom(s.Network, &f) == audit.SlowRecovery })(s)
}

func routersOn(s *scenario.Scenario, link network.Link) (routers []int) {
	for _, iface := range link.Interfaces {
		if s.Network.Nodes[iface.Node].Role != network.Host {
			routers = append(routers, iface.Node)
		}
	}
	slices.Sort(routers)
	return routers
}

func hasParallelLinks(s *scenario.Scenario) bool {
	for i, link := range s.Network.Links {
		routers := routersOn(s, link)
		isParallel := func(other network.Link) bool { return slices.Equal(routersOn(s, other), routers) }
		if len(routers) > 1 && slices.ContainsFunc(s.Network.Links[:i], isParallel) {
			return true
		}
	}
	return false
}

func hasSharedLAN(s *scenario.Scenario) bool {
	return anyLink(func(link network.Link) bool {
		routers := len(routersOn(s, link))
		return routers > 1 && routers < len(link.Interfaces)
	})(s)
}

func pausesFor(pause time.Duration) feature {
	return func(s *scenario.Scenario) bool {
		lastSent := map[int]time.Duration{}
		for _, send := range s.Sends {
			host := s.Senders[send.Sender].Host
			if last, hasSent := lastSent[host]; hasSent && send.At-last >= pause {
				return true
			}
			lastSent[host] = send.At
		}
		return false
	}
}

func strays(s *scenario.Scenario) bool {
	for index, sender := range s.Senders {
		region, err := oracle.New(s.Spaces[sender.Space].Fields, sender.RegionText)
		isOutside := func(send scenario.Send) bool { return send.Sender == index && !region.Wants(send.Payload()) }
		if sender.RegionText != "" && err == nil && slices.ContainsFunc(s.Sends, isOutside) {
			return true
		}
	}
	return false
}

// listFeatures returns the names of the features that a scenario has.
func listFeatures(s *scenario.Scenario, features map[string]feature) (names []string) {
	for name, has := range features {
		if has(s) {
			names = append(names, name)
		}
	}
	return names
}

func TestEachFeatureIsDrawnAndInCombination(t *testing.T) {
	const seeds = 400
	var withAllRouting int
	metPairs := map[[2]string]bool{}
	for seed := range uint64(seeds) {
		s, err := scenario.Parse("faults.yaml", []byte(newRandomScenario(seed+1).text.String()), nil)
		if err != nil {
			t.Fatal(err)
		}
		routing := listFeatures(s, routingFeatures)
		if len(routing) == len(routingFeatures) {
			withAllRouting++
		}
		for _, other := range listFeatures(s, otherFeatures) {
			for _, name := range routing {
				metPairs[[2]string{name, other}] = true
			}
		}
	}
	if withAllRouting == 0 {
		t.Error("no scenario has all of the routing features")
	}
	for name := range routingFeatures {
		for other := range otherFeatures {
			if !metPairs[[2]string{name, other}] {
				t.Errorf("no scenario has both %s and %s", name, other)
			}
		}
	}
}
