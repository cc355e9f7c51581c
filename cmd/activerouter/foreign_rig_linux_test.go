package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// An addressPlan gives the two ends of a link their addresses and routes, in lines for ip(8).
// The near end is a router's, and the far end's default route leads to it. The far end always has 10.9.{link}.2.
type addressPlan struct {
	name      string
	near, far []string
	// nearSettings and farSettings are files under /proc/sys/net/ipv4, each with its value.
	nearSettings, farSettings map[string]string
}

// A linkKind joins the port of one machine to the eth0 of another.
type linkKind struct {
	name string
	join func(l foreignLink)
}

// A foreignLink is one link of a foreignNetwork.
type foreignLink struct {
	near, far machine
	port      string
	number    int
	// routerNumber is that of the near end.
	routerNumber int
	mtu          int
}

// fill puts the link's values in a line.
func (l foreignLink) fill(line string) string {
	const vxlanOverhead = 50
	return strings.NewReplacer(
		"{port}", l.port, "{link}", strconv.Itoa(l.number), "{router}", strconv.Itoa(l.routerNumber),
		"{mtu}", strconv.Itoa(l.mtu), "{outer}", strconv.Itoa(l.mtu+vxlanOverhead),
		"{near}", l.near.path(), "{far}", l.far.path(),
	).Replace(line)
}

func (l foreignLink) ipOn(m machine, lines ...string) {
	m.t.Helper()
	m.ip(l.fill(strings.Join(lines, "\n")))
}

func (l foreignLink) setOn(m machine, settings map[string]string) {
	for name, value := range settings {
		m.setIPv4Setting(l.fill(name), value)
	}
}

func (m machine) setIPv4Setting(name, value string) {
	m.t.Helper()
	if err := m.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/"+name, []byte(value), 0) }); err != nil {
		m.t.Fatal(err)
	}
}

func (l foreignLink) build(kind linkKind, plan addressPlan) {
	kind.join(l)
	l.setOn(l.near, plan.nearSettings)
	l.setOn(l.far, plan.farSettings)
	l.ipOn(l.near, append([]string{"link set up dev {port}"}, plan.near...)...)
	l.ipOn(l.far, append([]string{"link set up dev eth0"}, plan.far...)...)
}

// A foreignNetwork is set up as another's might be, with strict reverse-path filters everywhere.
//
//	sender --1-- first --2-- last --3-- receiver
type foreignNetwork struct {
	t                             *testing.T
	sender, first, last, receiver machine
	// folder has the daemons' configs and sockets.
	folder string
	// out sends from the sender. in never joins a group, so it depends on the daemon's membership.
	out, in *simulator
	// serial makes each datagram different.
	serial uint32
}

// newForeignNetwork returns once unicast works from end to end.
func newForeignNetwork(t *testing.T, kind linkKind, plan addressPlan, mtu int) *foreignNetwork {
	t.Helper()
	folder, err := os.MkdirTemp("", "net") //nolint:usetesting // a socket path must be short
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(folder) })
	n := &foreignNetwork{t: t, folder: folder}
	for _, m := range []*machine{&n.sender, &n.first, &n.last, &n.receiver} {
		*m = newMachine(t)
		m.setIPv4Setting("conf/all/rp_filter", "1")
	}
	n.first.setIPv4Setting("ip_forward", "1")
	n.last.setIPv4Setting("ip_forward", "1")
	// The sender's link is never a small one, so that the first router must fragment.
	foreignLink{n.first, n.sender, "in", 1, 1, max(mtu, 1500)}.build(kind, plan)
	foreignLink{n.first, n.last, "trunk", 2, 1, mtu}.build(kind, plan)
	foreignLink{n.last, n.receiver, "lan", 3, 2, mtu}.build(kind, plan)
	n.first.ip("route add 10.9.3.0/24 via 10.9.2.2 dev trunk onlink")
	n.out = n.sender.simulator(0)
	n.in = n.receiver.simulator(4000)
	n.awaitUnicast()
	return n
}

func (n *foreignNetwork) awaitUnicast() {
	n.t.Helper()
	listener := n.receiver.simulator(4001)
	largest := n.newDatagram(0, slices.Max(foreignSizes))
	eventually(n.t, "unicast to work", func() bool {
		// A send fails while a link is still coming up.
		_, _ = n.out.WriteTo([]byte(largest), nil, udp("10.9.3.2:4001"))
		return slices.Contains(listener.readUntilQuiet(), largest)
	})
}

const (
	foreignSpace = `spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]` + "\n"
	routerKeys   = "keys: [{id: 1, file: routers.key, role: router}, " +
		"{id: 2, file: hosts.key, shared: true, addresses: [10.0.0.0/8, 169.254.0.0/16]}]\n"
	hostKeys = "keys: [{id: 2, file: hosts.key}]\n"
	// foreignBoxes is the size of the receiver's filter, which wants the first so many even numbers.
	foreignBoxes = 200
)

// foreignSizes are the least and the most, and those that just fit and just exceed each MTU.
var foreignSizes = []int{8, 548, 549, 1392, 1393, 1472, 1473, 4000, 8192}

func (n *foreignNetwork) socket(name string) string { return filepath.Join(n.folder, name+".sock") }

func (n *foreignNetwork) startDaemon(m machine, name, keys string, args ...string) {
	config := writeFile(n.t, n.folder, name+".yaml", foreignSpace+keys)
	daemon := m.start(append(args, "--config", config, "--socket", n.socket(name))...)
	n.t.Cleanup(func() { daemon.stop(syscall.SIGTERM) })
}

// startDaemons runs both routers and the receiver's daemon, with keys. It returns once the routers have met.
func (n *foreignNetwork) startDaemons(datapath string) {
	n.t.Helper()
	for _, name := range []string{"routers.key", "hosts.key"} {
		if err := os.WriteFile(filepath.Join(n.folder, name), []byte(strings.Repeat(name, 4)), 0o600); err != nil {
			n.t.Fatal(err)
		}
	}
	n.startDaemon(n.first, "first", routerKeys, "activerouter", "serve", "--datapath", datapath, "--iface", "in,trunk")
	n.startDaemon(n.last, "last", routerKeys, "activerouter", "serve", "--datapath", datapath, "--iface", "lan,eth0")
	n.startDaemon(n.receiver, "receiver", hostKeys, "afsp", "daemon", "--iface", "eth0")
	n.t.Cleanup(n.logCountersOnFailure)
	for _, name := range []string{"first", "last"} {
		eventually(n.t, "the router "+name+" to meet the other", func() bool {
			stats, err := ctl.Ask[router.Stats](n.t.Context(), n.socket(name), ctl.Request{Op: ctl.OpStats})
			if err != nil || !allHaveStarted(stats.Ports) {
				return false
			}
			trunk := stats.Ports[1]
			return len(trunk.Routers) == 1 && len(trunk.AFSPRouters) == 1
		})
	}
}

func (n *foreignNetwork) awaitRouterOf(host string) {
	n.t.Helper()
	eventually(n.t, "the "+host+" to hear its router", func() bool {
		status, err := ctl.Ask[ctl.HostStatus](n.t.Context(), n.socket(host), ctl.Request{Op: ctl.OpStatus})
		return err == nil && len(status.Routers) == 1
	})
}

// subscribe asks for so many even numbers, from one of them on. It returns as soon as that is ready.
func (n *foreignNetwork) subscribe(from int) {
	n.t.Helper()
	var boxes []string
	for i := range foreignBoxes {
		boxes = append(boxes, fmt.Sprint("x == ", from+2*i))
	}
	filter := strings.Join(boxes, " || ")
	n.receiver.start("afsp", "subscribe", "--socket", n.socket("receiver"), "--space", "s", filter).await("ready")
}

// awaitBoxesAtFirstHop waits until the receiver's filter has crossed the trunk, and that port is filtered.
func (n *foreignNetwork) awaitBoxesAtFirstHop(boxes int) {
	n.t.Helper()
	eventually(n.t, "the filter to reach the first router", func() bool {
		request := ctl.Request{Op: ctl.OpFilters}
		sessions, _ := ctl.Ask[[]router.FilterStatus](n.t.Context(), n.socket("first"), request)
		return len(sessions) == 1 && sessions[0].Boxes == boxes && len(sessions[0].Notes) == 0
	})
}

func (n *foreignNetwork) newDatagram(x, size int) string {
	n.serial++
	payload := make([]byte, size)
	binary.BigEndian.PutUint32(payload, uint32(x))
	binary.BigEndian.PutUint32(payload[4:], n.serial)
	return string(payload)
}

// checkDeliveries sends a wanted datagram of each size, which must arrive once. Before each that fits in
// filteredMTU it sends an unwanted one, which must not arrive.
func (n *foreignNetwork) checkDeliveries(wanted, filteredMTU int) {
	n.t.Helper()
	const headers = 28
	for _, size := range foreignSizes {
		if size+headers <= filteredMTU {
			n.out.send(textGroup, n.newDatagram(wanted+1, size))
		}
		datagram := n.newDatagram(wanted, size)
		n.out.send(textGroup, datagram)
		n.in.expect(datagram)
	}
	if extra := n.in.readUntilQuiet(); len(extra) > 0 {
		n.t.Errorf("%d more datagrams came, the first being %.8q", len(extra), extra[0])
	}
}

// hold makes a request of a host's daemon, which lasts as long as the test.
func (n *foreignNetwork) hold(host string, request ctl.Request) {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	n.t.Cleanup(cancel)
	lease, err := ctl.Hold(ctx, n.socket(host), request)
	if err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(lease.Close)
}

// subscribeToAll returns sooner after the daemon's answer than a command could.
func (n *foreignNetwork) subscribeToAll(group string) {
	n.t.Helper()
	space := &wire.Space{Name: "all", Group: netip.MustParseAddrPort(group)}
	n.hold("receiver", ctl.Request{Op: ctl.OpSubscribe, Declared: space, Expression: "true"})
}

// announce has the sender's daemon announce it, once that daemon has met its router.
func (n *foreignNetwork) announce() {
	n.t.Helper()
	n.awaitRouterOf("sender")
	n.hold("sender", ctl.Request{Op: ctl.OpAnnounce, Space: "s"})
}
