package main

import (
	"slices"
	"testing"
)

const (
	closedForwardChain = `
table inet firewall {
	chain forward { type filter hook forward priority filter; policy drop; }
}
`
	closedEgressChain = `
table netdev firewall {
	chain egress { type filter hook egress device eth2 priority filter; ip daddr 239.0.0.0/8 drop; }
}
`
	// forbiddenGroup is a second group, which some tests forbid.
	forbiddenGroup = "239.2.2.2:4000"
)

// A firewalledRouter has a sender on eth1, and a member of two groups on eth2.
type firewalledRouter struct {
	machine
	served                   servedRouter
	senderHost, receiverHost machine
	sender, receiver         *simulator
}

func newFirewalledRouter(t *testing.T, flag string) firewalledRouter {
	t.Helper()
	isolate(t)
	r := firewalledRouter{machine: newMachine(t)}
	r.senderHost = r.newHost("eth1", 1, 1500)
	r.receiverHost = r.newHost("eth2", 2, 1500)
	r.served = serveOn(r.machine, textSpace, flag, "--iface", "eth1,eth2")
	r.sender = r.senderHost.simulator(0)
	r.receiver = r.receiverHost.simulator(4000).join(textGroup).join(forbiddenGroup)
	r.awaitDelivery(textGroup, "first")
	r.awaitDelivery(forbiddenGroup, "second")
	return r
}

// awaitDelivery sends a payload until it arrives, and returns all that arrived.
func (r firewalledRouter) awaitDelivery(group, payload string) (arrived []string) {
	r.t.Helper()
	eventually(r.t, payload+" to arrive", func() bool {
		r.sender.send(group, payload)
		arrived = append(arrived, r.receiver.readUntilQuiet()...)
		return slices.Contains(arrived, payload)
	})
	return arrived
}

func TestForwardingGoesRoundTheForwardChain(t *testing.T) {
	overlap(t)
	forEachDatapath(t, func(t *testing.T, flag string) {
		r := newFirewalledRouter(t, flag)
		r.runWithInput(closedForwardChain, "nft", "--file", "-")
		r.awaitDelivery(textGroup, "past the firewall")
	})
}

func TestEBPFGoesRoundTheEgressChain(t *testing.T) {
	overlap(t)
	r := newFirewalledRouter(t, "--datapath=ebpf")
	r.runWithInput(closedEgressChain, "nft", "--file", "-")
	r.awaitDelivery(textGroup, "past the firewall")
}

func TestTheManualsGroupsConfineARouter(t *testing.T) {
	overlap(t)
	forEachDatapath(t, func(t *testing.T, flag string) {
		isolate(t)
		r := firewalledRouter{machine: newMachine(t)}
		const unlisted = "239.3.3.3:4000"
		r.sender = r.newHost("eth1", 1, 1500).simulator(0)
		r.receiver = r.newHost("eth2", 2, 1500).simulator(4000).join(textGroup).join(unlisted)
		serveOn(r.machine, findInFile(t, "docs/security.md", "(?m)^(groups: .*)$"), flag, "--iface", "eth1,eth2")
		arrived := r.awaitDelivery(textGroup, "first")
		r.sender.send(unlisted, "forbidden")
		arrived = append(arrived, r.awaitDelivery(textGroup, "last")...)
		if slices.Contains(arrived, "forbidden") {
			t.Errorf("got %q", arrived)
		}
	})
}
