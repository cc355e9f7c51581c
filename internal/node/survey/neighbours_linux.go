package survey

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// checkNeighbours asks the running router if there is one, since a probe would look like its restart to a neighbour.
func (c *checklist) checkNeighbours(ctx context.Context, tunnels []Interface, socket string) {
	if len(tunnels) == 0 {
		return
	}
	stats, err := ctl.Ask[router.Stats](ctx, socket, ctl.Request{Op: ctl.OpStats})
	if err == nil {
		for _, tunnel := range tunnels {
			c.checkNeighbour(tunnel.Name, stats)
		}
		c.checkSenders(stats)
		return
	}
	if isSignallingHere() {
		c.about("neighbour", "").report(Problem, "a daemon is signalling here, but no router answers at "+socket,
			"use sudo, give the router's --socket, or start serve")
		return
	}
	answers, err := probe(ctx, c.config, tunnels)
	if err != nil {
		c.about("neighbour", "").report(Problem, "the tunnels could not be probed: "+err.Error(), "use sudo")
		return
	}
	for i, tunnel := range tunnels {
		c.checkNeighbour(tunnel.Name, answers[i])
	}
}

// isSignallingHere looks for a raw RSVP socket, which each of our daemons has. The kernel lists its protocol as a port.
func isSignallingHere() bool {
	sockets, _ := os.ReadFile("/proc/thread-self/net/raw")
	return strings.Contains(string(sockets), fmt.Sprintf(":%04X ", packet.ProtoRSVP))
}

func (c *checklist) checkNeighbour(name string, stats router.Stats) {
	const copyKeys = "copy one key file to both sites, and give it the same id and role: router at each"
	check := c.about("neighbour", name)
	at := slices.IndexFunc(stats.Ports, func(port router.PortStatus) bool { return port.Name == name })
	if at < 0 {
		check.report(Problem, "the running router does not have this port", "restart serve with this config")
		return
	}
	port := stats.Ports[at]
	switch {
	case len(port.AFSPRouters) > 0:
		check.pass("%v answers", port.AFSPRouters[0])
	case len(port.Routers) == 0:
		check.report(Problem, "no neighbour answers", "ping the tunnel's far end; start serve there; "+
			"for WireGuard, put 224.0.0.0/4 in AllowedIPs at both ends")
	case c.config.Filtering.Strategy == signal.None:
		check.pass("%v answers", port.Routers[0])
	case slices.Contains(port.Routers, stats.Refused.LastForged):
		check.report(Problem, fmt.Sprintf("%v answers, but with a wrong key", stats.Refused.LastForged), copyKeys)
	default:
		check.report(Problem, fmt.Sprintf("%v routes multicast, but does not signal with our key", port.Routers[0]),
			"run serve there with a strategy other than none; "+copyKeys)
	}
}

// checkSenders finds a missing route by what the running router has had to drop.
func (c *checklist) checkSenders(stats router.Stats) {
	for _, note := range stats.Notes {
		if strings.Contains(note, "no unicast route leads to it") {
			c.about("routes", "").report(Problem, note, "run: ip route add SUBNET/BITS dev TUNNEL")
		}
	}
}
