package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/router"
)

func TestSignallingFollowsAddressesAndMTUsAsTheyChange(t *testing.T) {
	overlap(t)
	forEachDatapath(t, func(t *testing.T, flag string) {
		isolate(t)
		n := newForeignNetwork(t, vethLink, oneSubnet, 1500)
		n.startDaemons(strings.TrimPrefix(flag, "--datapath="))
		n.awaitRouterOf("receiver")
		steps := []func(){
			func() {},
			func() {
				n.last.ip("link set mtu 576 dev lan", "link set mtu 576 dev eth0")
				n.receiver.ip("link set mtu 576 dev eth0")
				n.first.ip("link set mtu 576 dev trunk")
			},
			// Only one end can take large packets now, and nothing tells the other so.
			func() { n.receiver.ip("link set mtu 1500 dev eth0") },
			func() {
				n.first.ip("address add 10.8.2.1/24 dev trunk")
				n.last.ip("address add 10.8.2.2/24 dev eth0", "route replace default via 10.8.2.1")
			},
			func() {
				n.last.ip("route replace default via 10.9.2.1", "address delete 10.8.2.2/24 dev eth0")
				n.first.ip("address delete 10.8.2.1/24 dev trunk")
			},
		}
		for i, step := range steps {
			step()
			n.subscribe(1000 * i)
			n.checkDeliveries(1000*i, 576)
			n.awaitBoxesAtFirstHop((i + 1) * foreignBoxes)
		}
	})
}

// The router's first address is one that the receiver has no route to, so its kernel drops all that comes from there.
func TestAHostWithNoRouteToTheRoutersFirstAddressAnswersQueries(t *testing.T) {
	overlap(t)
	isolate(t)
	plan := oneSubnet
	plan.near = []string{"address add 172.16.{link}.1/24 dev {port}", nearInSubnet}
	plan.far = []string{
		farInSubnet, "route add 10.9.0.0/16 via 10.9.{link}.1", "route add 224.0.0.0/4 dev eth0",
	}
	n := newForeignNetwork(t, vethLink, plan, 1500)
	// The kernel then repeats its report at once, before any router is there to hear.
	n.receiver.setIPv4Setting("conf/eth0/igmpv3_unsolicited_report_interval", "1")
	n.in.join(textGroup)
	n.startDaemons("userspace")
	eventually(t, "the member to be known", func() bool {
		stats, err := ctl.Ask[router.Stats](t.Context(), n.socket("last"), ctl.Request{Op: ctl.OpStats})
		return err == nil && len(stats.Ports[0].Groups) > 0
	})
	n.checkDeliveries(0, 0)
}

func TestNothingSentAfterReadyIsLostBehindASnoopingBridge(t *testing.T) {
	overlap(t)
	for _, options := range []string{"mcast_querier 0", "mcast_querier 1 mcast_igmp_version 3", "mcast_querier 1"} {
		t.Run(options, func(t *testing.T) {
			isolate(t)
			n := newForeignNetwork(t, snoopingBridge("", options), oneSubnet, 1500)
			n.startDaemons("userspace")
			n.awaitRouterOf("receiver")
			for range 10 {
				n.checkFirstDatagrams()
			}
		})
	}
}

// A macvlan drops a group's frames until the kernel has changed its receive filter, which may be after the join.
func TestNothingSentAfterReadyIsLostOnAMacvlan(t *testing.T) {
	overlap(t)
	isolate(t)
	n := newForeignNetwork(t, macvlanLink, oneSubnet, 1500)
	n.startDaemons("userspace")
	n.awaitRouterOf("receiver")
	for range 50 {
		n.checkFirstDatagrams()
	}
}

// checkFirstDatagrams subscribes to a group that the network has not seen, and sends to it the moment that is ready.
func (n *foreignNetwork) checkFirstDatagrams() {
	n.t.Helper()
	group := fmt.Sprintf("239.2.%d.%d:4000", byte(n.serial>>8), byte(n.serial))
	var sent []string
	for range 20 {
		sent = append(sent, n.newDatagram(0, slices.Min(foreignSizes)))
	}
	n.subscribeToAll(group)
	n.out.send(group, sent...)
	n.in.expect(sent...)
}

func TestNothingIsReadyBeforeTheInterfaceHasAnAddress(t *testing.T) {
	overlap(t)
	isolate(t)
	n := newForeignNetwork(t, vethLink, oneSubnet, 1500)
	n.receiver.ip("address flush dev eth0")
	n.startDaemons("userspace")
	// This is longer than a daemon listens for routers.
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	request := ctl.Request{Op: ctl.OpSubscribe, Space: "s", Expression: "true"}
	if lease, err := ctl.Hold(ctx, n.socket("receiver"), request); err == nil {
		lease.Close()
		t.Fatal("a filter was ready on an interface with no address")
	}
	n.receiver.ip("address add 10.9.3.2/24 dev eth0", "route add default via 10.9.3.1")
	n.awaitRouterOf("receiver")
	n.subscribe(0)
	n.checkDeliveries(0, 1500)
}

func TestARelaySendsFromAnAddressThatRoutersForward(t *testing.T) {
	overlap(t)
	isolate(t)
	n := newForeignNetwork(t, vethLink, oneSubnet, 1500)
	n.sender.ip("address add 169.254.1.2/16 dev eth0 scope link")
	n.startDaemons("userspace")
	n.startDaemon(n.sender, "sender", hostKeys, "afsp", "daemon", "--iface", "eth0")
	n.awaitRouterOf("sender")
	n.subscribe(0)
	relay := n.sender.start("afsp", "relay", "--socket", n.socket("sender"), "--space", "s", "--port", "5000", "x == 1")
	relay.await("ready")
	datagram := n.newDatagram(0, slices.Min(foreignSizes))
	n.out.send("10.9.1.255:5000", datagram)
	n.in.expect(datagram)
}
