package main

import (
	"fmt"
	"sync"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

const (
	nearInSubnet = "address add 10.9.{link}.1/24 dev {port}"
	farInSubnet  = "address add 10.9.{link}.2/24 dev eth0"
	farAlone     = "address add 10.9.{link}.2/32 dev eth0"
	routeToFar   = "route add 10.9.{link}.2/32 dev {port}"
	routeToNear  = "route add default via 10.9.{link}.1"
)

var oneSubnet = addressPlan{name: "one subnet", near: []string{nearInSubnet}, far: []string{farInSubnet, routeToNear}}

var addressPlans = []addressPlan{
	oneSubnet,
	{
		name: "second subnet",
		near: []string{"address add 10.8.{link}.1/24 dev {port}", nearInSubnet},
		far:  []string{farInSubnet, routeToNear},
	},
	{
		name: "link-local first and a preferred source",
		near: []string{nearInSubnet},
		far: []string{
			"address add 169.254.{link}.2/16 dev eth0 scope link", "address add 10.9.{link}.7/24 dev eth0",
			farInSubnet, routeToNear + " src 10.9.{link}.2",
		},
	},
	{
		name: "31 bits and a next-hop object",
		near: []string{"address add 10.9.{link}.3/31 dev {port}"},
		far: []string{
			"address add 10.9.{link}.2/31 dev eth0",
			"nexthop add id 1 via 10.9.{link}.3 dev eth0", "route add default nhid 1",
		},
		farSettings: map[string]string{"nexthop_compat_mode": "0"},
	},
	{
		name: "peer addresses",
		near: []string{"address add 10.9.{link}.1 peer 10.9.{link}.2/32 dev {port}"},
		far:  []string{"address add 10.9.{link}.2 peer 10.9.{link}.1/32 dev eth0", routeToNear},
	},
	{
		name: "one address on every port",
		near: []string{"address add 10.6.0.{router}/32 dev {port}", routeToFar},
		far:  []string{farAlone, "route add default via 10.6.0.{router} dev eth0 onlink"},
	},
	{
		name: "no address on the port",
		near: []string{"link set up dev lo", "address replace 10.6.0.{router}/32 dev lo", routeToFar},
		far:  []string{farAlone, "route add default via 10.6.0.{router} dev eth0 onlink"},
	},
	{
		name:         "proxy ARP",
		near:         []string{nearInSubnet},
		far:          []string{farInSubnet, "route add default dev eth0"},
		nearSettings: map[string]string{"conf/{port}/proxy_arp": "1", "neigh/{port}/proxy_delay": "0"},
	},
}

var vethLink = linkKind{"veth", func(l foreignLink) {
	// A pair whose ends have the same index takes a second to come up.
	l.ipOn(l.near, "link add name {port} index 10{link} mtu {mtu} type veth peer name eth0 mtu {mtu} netns {far}")
}}

var macvlanLink = linkKind{"macvlan", func(l foreignLink) {
	l.ipOn(l.near,
		"link add name under{link} index 10{link} mtu {mtu} arp off up "+
			"type veth peer name under mtu {mtu} netns {far}",
		"link add name {port} link under{link} type macvlan mode bridge")
	l.ipOn(l.far, "link set arp off up dev under", "link add name eth0 link under type macvlan mode bridge")
}}

var linkKinds = []linkKind{
	vethLink,
	snoopingBridge("bridge", "mcast_querier 0"),
	snoopingBridge("querying bridge", "mcast_querier 1 mcast_igmp_version 3"),
	{"vxlan", func(l foreignLink) {
		const tunnel = " mtu {mtu} type vxlan id {link} dstport 4789 remote 192.168.{link}."
		l.ipOn(l.near,
			"link add name under{link} index 10{link} mtu {outer} up type veth peer name under mtu {outer} netns {far}",
			"address add 192.168.{link}.1/24 dev under{link}", "link add name {port}"+tunnel+"2")
		l.ipOn(l.far,
			"link set up dev under", "address add 192.168.{link}.2/24 dev under", "link add name eth0"+tunnel+"1")
	}},
	macvlanLink,
}

// snoopingBridge puts a Linux bridge between the two ends. It starts to snoop within 10 ms of its own first query.
func snoopingBridge(name, options string) linkKind {
	return linkKind{name, func(l foreignLink) {
		l.ipOn(newMachine(l.near.t),
			"link add name br0 type bridge mcast_snooping 1 mcast_query_response_interval 1 "+options,
			"link add name a index 201 mtu {mtu} master br0 up type veth peer name {port} mtu {mtu} netns {near}",
			"link add name b index 202 mtu {mtu} master br0 up type veth peer name eth0 mtu {mtu} netns {far}",
			"link set up dev br0")
	}}
}

// A matrixCell is one network to try.
type matrixCell struct {
	plan     addressPlan
	kind     linkKind
	mtu      int
	datapath string
}

// matrixCells returns every combination, or else enough to have every pair of values.
func matrixCells(all bool) []matrixCell {
	mtus := []int{576, 1420, 9000}
	datapaths := []string{"userspace", "ebpf"}
	turns := 1
	if all {
		turns = len(mtus) * len(datapaths)
	}
	var cells []matrixCell
	for turn := range turns {
		for p, plan := range addressPlans {
			for k, kind := range linkKinds {
				// The two lengths have no common factor, so the sum steps through every pair of an MTU and a datapath.
				sum := turn + p + k
				cells = append(cells, matrixCell{plan, kind, mtus[sum%len(mtus)], datapaths[sum%len(datapaths)]})
			}
		}
	}
	return cells
}

func TestWhereUnicastWorksEveryWantedDatagramArrivesOnce(t *testing.T) {
	isolate(t)
	// A cell mostly waits, so more run at once than t.Parallel would allow.
	const atOnce = 6
	slots := make(chan struct{}, atOnce)
	var running sync.WaitGroup
	for _, c := range matrixCells(testenv.Seeds(1) > 1) {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			t.Run(fmt.Sprintf("%s,%s,%d,%s", c.plan.name, c.kind.name, c.mtu, c.datapath), c.check)
		})
	}
	running.Wait()
}

func (c matrixCell) check(t *testing.T) {
	n := newForeignNetwork(t, c.kind, c.plan, c.mtu)
	n.startDaemons(c.datapath)
	n.awaitRouterOf("receiver")
	n.subscribe(0)
	n.checkDeliveries(0, c.mtu)
	n.awaitBoxesAtFirstHop(foreignBoxes)
	// The sender has had no daemon so far.
	n.startDaemon(n.sender, "sender", hostKeys, "afsp", "daemon", "--iface", "eth0")
	n.announce()
	n.checkDeliveries(2*(foreignBoxes-1), c.mtu)
}
