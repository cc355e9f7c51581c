package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// An ownSite is a router's machine, with a host on its port "lan". Its port "wan" leads to another site.
type ownSite struct {
	machine
	servedRouter
	lanHost machine
	// morePorts names further ports, each after a comma.
	morePorts                string
	flag, folder, hostSocket string
	routerConfig, hostConfig string
}

// forEachPairOfSites runs a test in parallel for each datapath. Only the eBPF routers without XDP have no keys.
func forEachPairOfSites(t *testing.T, test func(t *testing.T, a, b *ownSite)) {
	testenv.NeedRoot(t)
	t.Parallel()
	for _, flag := range []string{"--datapath=userspace", "--datapath=ebpf", "--xdp"} {
		t.Run(flag, func(t *testing.T) {
			t.Parallel()
			a := newOwnSite(t, newMachine(t), 1, flag)
			b := newOwnSite(t, a.newHost("wan", 2, 1500), 3, flag)
			b.ip("link set eth0 down", "link set eth0 name wan", "link set wan up", "route add default via 10.9.2.1")
			a.ip("route add default via 10.9.2.2")
			// An eBPF router finds its machine's senders by nftables only if the loopback interface is up.
			if flag != "--xdp" {
				a.ip("link set lo up")
				b.ip("link set lo up")
			}
			test(t, a, b)
		})
	}
}

func newOwnSite(t *testing.T, m machine, subnet int, flag string) *ownSite {
	folder, err := os.MkdirTemp("", "own") //nolint:usetesting // a socket path must be short
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(folder) })
	s := &ownSite{machine: m, lanHost: m.newHost("lan", subnet, 1400), flag: flag, folder: folder}
	routerKeys := "keys: [{id: 1, file: router.key, role: router}, {id: 2, file: host.key, addresses: 10.9.0.0/16, " +
		"shared: true}]"
	hostKeys := "keys: [{id: 2, file: host.key}]"
	if flag == "--datapath=ebpf" {
		routerKeys, hostKeys = "", ""
	}
	writeFile(t, folder, "router.key", strings.Repeat("r", 32))
	writeFile(t, folder, "host.key", strings.Repeat("h", 32))
	s.routerConfig = writeFile(t, folder, "router.yaml", textSpace+routerKeys)
	s.hostConfig = writeFile(t, folder, "host.yaml", textSpace+hostKeys)
	s.hostSocket = filepath.Join(folder, "host.sock")
	return s
}

func (s *ownSite) startRouter() {
	socket := filepath.Join(s.folder, "router.sock")
	capabilities := "--bounding-set=-all,+net_raw,+net_admin,+bpf,+perfmon"
	if s.flag == "--datapath=userspace" {
		capabilities = "--bounding-set=-all,+net_raw"
	}
	serve := s.start("setpriv", capabilities, "activerouter", "serve", "--insecure", "--config", s.routerConfig,
		"--socket", socket, "--iface", "lan,wan"+s.morePorts, s.flag)
	s.servedRouter = servedRouter{job: serve.await("routing"), socket: socket}
}

func startOwnRouters(sites ...*ownSite) {
	for _, s := range sites {
		s.startRouter()
	}
	for _, s := range sites {
		eventually(s.t, "the routers to meet", func() bool {
			ports := s.stats().Ports
			return allHaveStarted(ports) && len(ports[1].Routers) == 1 && len(ports[1].AFSPRouters) == 1
		})
	}
}

func (s *ownSite) startHostDaemon(iface string) *job {
	daemon := s.start("afsp", "daemon", "--insecure", "--iface", iface, "--config", s.hostConfig,
		"--socket", s.hostSocket)
	return daemon.await("signalling")
}

func (s *ownSite) afsp(command string, args ...string) *job {
	return s.start(append([]string{"afsp", command, "--socket", s.hostSocket, "--space", "s"}, args...)...)
}

// socketOn opens a plain socket on the router's machine, which joins and sends on one port.
func (s *ownSite) socketOn(iface string, port int) (socket *simulator) {
	err := s.Do(func() (err error) {
		socket, _ = openSimulator(s.t, port) // the machine has no eth0
		socket.eth0, err = net.InterfaceByName(iface)
		return err
	})
	socket.must(err)
	return socket.must(socket.SetMulticastInterface(socket.eth0))
}

// tapsDepartures reports whether the machine has a packet socket for every protocol.
func (s *ownSite) tapsDepartures() bool {
	return strings.Contains(s.run("cat", "/proc/net/packet"), " 0003 ")
}

// awaitOwnFlow sends until every receiver gets a datagram, and leaves none waiting.
func awaitOwnFlow(sender *simulator, receivers ...*simulator) {
	sender.t.Helper()
	for _, receiver := range receivers {
		eventually(sender.t, "the flow", func() bool {
			sender.send(textGroup, "w probe")
			return len(receiver.readUntilQuiet()) > 0
		})
	}
	sender.send(textGroup, "w last")
	for _, receiver := range receivers {
		eventually(sender.t, "the last probe", func() bool {
			return slices.Contains(receiver.readUntilQuiet(), "w last")
		})
	}
}

// checkEachSizeOnce fails on a repeat, since that would come in place of the next datagram.
func checkEachSizeOnce(sender *simulator, to string, receivers ...*simulator) {
	sender.t.Helper()
	for _, size := range []int{8, 1372, 1373, 1472, 1473, 8192, 9} {
		// In a looped packet, the byte 0xe1 lies where a frame has the start of its group.
		payload := "w.\xe1" + strings.Repeat("x", size-3)
		sender.send(to, payload)
		for _, receiver := range receivers {
			receiver.expect(payload)
		}
	}
}

func TestAPlainSocketOnTheRouterGetsAPrunedFlow(t *testing.T) {
	forEachPairOfSites(t, func(t *testing.T, a, b *ownSite) {
		startOwnRouters(a, b)
		if ports := b.stats().Ports; len(ports) != 2 {
			t.Errorf("the unused local port is shown: %+v", ports)
		}
		sender := a.lanHost.simulator(0)
		eventually(t, "the prune", func() bool {
			sender.send(textGroup, "unwanted")
			return a.stats().Drops.NoRoute > 0
		})
		if a.flag != "--datapath=userspace" && a.tapsDepartures() {
			t.Error("an eBPF router taps its interfaces")
		}
		floodedBefore := b.stats().Ports[0].Sent.Packets
		far := b.socketOn("lan", 4000).join(textGroup)
		near := a.socketOn("wan", 4000).join(textGroup)
		awaitOwnFlow(sender, far, near)
		checkEachSizeOnce(sender, textGroup, far, near)
		if flooded := b.stats().Ports[0].Sent.Packets - floodedBefore; flooded > 0 {
			t.Errorf("%d packets went to the LAN", flooded)
		}
		far.must(far.LeaveGroup(far.eth0, udp(textGroup)))
		eventually(t, "the leave", func() bool { return !strings.Contains(b.show("routes"), "this machine") })
	})
}

func TestAPlainSocketOnTheRouterSends(t *testing.T) {
	t.Parallel()
	for _, iface := range []string{"lan", "wan"} {
		t.Run(iface, func(t *testing.T) {
			forEachPairOfSites(t, func(_ *testing.T, a, b *ownSite) {
				// The stack would now accept a copy that came back in with the machine's own address.
				a.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/conf/all/accept_local")
				startOwnRouters(a, b)
				receivers := []*simulator{
					a.lanHost.simulator(4000).join(textGroup),
					b.lanHost.simulator(4000).join(textGroup),
					a.socketOn("wan", 4000).join(textGroup),
				}
				sender := a.socketOn(iface, 0)
				awaitOwnFlow(sender, receivers...)
				checkEachSizeOnce(sender, textGroup, receivers...)
			})
		})
	}
}

func TestAFreshSocketOnTheRouterLosesNoDatagram(t *testing.T) {
	forEachPairOfSites(t, func(_ *testing.T, a, b *ownSite) {
		startOwnRouters(a, b)
		receiver := b.lanHost.simulator(4000).join(textGroup)
		// Another host's flow shows that the join has been heard, while the router's machine stays silent.
		awaitOwnFlow(a.lanHost.simulator(0), receiver)
		payloads := []string{"first", "second", "third"}
		a.socketOn("lan", 0).send(textGroup, payloads...)
		for _, payload := range payloads {
			receiver.expect(payload)
		}
	})
}

// awaitOwnFilter waits until the first router drops what the receiver does not want.
func awaitOwnFilter(first *ownSite, sender, receiver *simulator) {
	sender.t.Helper()
	eventually(sender.t, "the filter upstream", func() bool {
		before := first.stats().Drops.Filtered
		sender.send(textGroup, "unwanted", "wanted")
		got := receiver.readUntilQuiet()
		return slices.Equal(got, []string{"wanted"}) && first.stats().Drops.Filtered > before
	})
	awaitOwnFlow(sender, receiver)
}

func TestAHostDaemonSharesTheRoutersMachine(t *testing.T) {
	t.Parallel()
	for _, iface := range []string{"lan", "wan"} {
		t.Run(iface, func(t *testing.T) {
			forEachPairOfSites(t, func(t *testing.T, a, b *ownSite) {
				daemon := b.startHostDaemon(iface)
				startOwnRouters(a, b)
				sender := a.lanHost.simulator(0)
				sender.send(textGroup, "unwanted")
				// The socket does not join. It hears the group because the daemon has joined.
				receiver := b.socketOn(iface, 4000)
				subscription := b.afsp("subscribe", startsWithW).await("ready")
				sender.send(textGroup, "w first")
				eventually(t, "the first datagram", func() bool {
					return slices.Contains(receiver.readUntilQuiet(), "w first")
				})
				awaitOwnFilter(a, sender, receiver)
				checkEachSizeOnce(sender, textGroup, receiver)

				if status := b.stop(syscall.SIGTERM); status != 0 {
					t.Errorf("the router ended with %d", status)
				}
				b.startRouter()
				awaitOwnFilter(a, sender, receiver)

				subscription.stop(syscall.SIGTERM)
				daemon.stop(syscall.SIGTERM)
				b.startHostDaemon(iface)
				b.afsp("subscribe", startsWithW).await("ready")
				awaitOwnFilter(a, sender, receiver)
			})
		})
	}
}

func TestAFSPSendOnTheRouterLosesNoDatagram(t *testing.T) {
	forEachPairOfSites(t, func(_ *testing.T, a, b *ownSite) {
		startOwnRouters(a, b)
		b.startHostDaemon("lan")
		receiver := b.socketOn("lan", 4000)
		b.afsp("subscribe", startsWithW).await("ready")
		a.start("afsp", "send", "--iface", "lan", "--config", a.hostConfig, "--space", "s", "x=119")
		receiver.expect("w")
		a.startHostDaemon("lan")
		a.afsp("send", "x=119")
		receiver.expect("w")
		a.afsp("send", "--region", startsWithW, "x=119")
		receiver.expect("w")
		awaitOwnFilter(a, a.socketOn("lan", 0), receiver)
	})
}

func TestRelaysOnTwoRoutersExchangeBroadcasts(t *testing.T) {
	forEachPairOfSites(t, func(_ *testing.T, a, b *ownSite) {
		startOwnRouters(a, b)
		for _, site := range []*ownSite{a, b} {
			site.startHostDaemon("lan")
			site.afsp("relay", "--port", "3000").await("ready")
		}
		exchange := func(from, to *ownSite, broadcast string) {
			receiver := to.lanHost.simulator(3000)
			defer receiver.Close()
			sender := from.lanHost.simulator(0)
			sender.send(broadcast, "first")
			receiver.expect("first")
			checkEachSizeOnce(sender, broadcast, receiver)
		}
		exchange(a, b, "10.9.1.255:3000")
		exchange(b, a, "10.9.3.255:3000")
	})
}

func TestSocatOnTheRouterJoinsByTheDefaultRoute(t *testing.T) {
	testenv.NeedTool(t, "socat")
	forEachPairOfSites(t, func(t *testing.T, a, b *ownSite) {
		startOwnRouters(a, b)
		socat := b.start("socat", "-u", "UDP4-RECV:4000,ip-add-membership=239.1.1.1:0.0.0.0", "-")
		eventually(t, "the member", func() bool { return len(b.stats().Ports) == 3 })
		sender := b.lanHost.simulator(0)
		eventually(t, "a delivery", func() bool {
			sender.send(textGroup, "hello\n")
			return b.stats().Ports[2].Sent.Packets > 0
		})
		socat.await("hello")
	})
}

func TestTheLocalLinkRefusesAnOrdinaryUser(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedTool(t, "socat")
	t.Parallel()
	site := newOwnSite(t, newMachine(t), 1, "--datapath=userspace")
	site.startRouter()
	site.start("setpriv", "--reuid=65534", "socat", "-", "ABSTRACT-CONNECT:activerouter/port/101,type=5")
	site.await("refusing the local link")
}

// With 64 interfaces the local port is the 65th, which a set of 64 ports would take for the first.
func TestTheMachinesFilterOpensNoOtherPort(t *testing.T) {
	testenv.NeedRoot(t)
	t.Parallel()
	site := newOwnSite(t, newMachine(t), 1, "--datapath=ebpf")
	sender := site.newHost("wan", 2, 1500).simulator(0)
	for i := 2; i < 64; i++ {
		site.morePorts += fmt.Sprint(",absent", i)
	}
	site.startRouter()
	eventually(t, "the ports to start", func() bool { return allHaveStarted(site.stats().Ports[:2]) })
	site.startHostDaemon("lan")
	receiver := site.socketOn("lan", 4000)
	site.afsp("subscribe", startsWithW).await("ready")
	// The first port has a filter too, which wants none of what is sent.
	lanSocket := filepath.Join(site.folder, "lan.sock")
	site.lanHost.start("afsp", "daemon", "--insecure", "--iface", "eth0", "--config", site.hostConfig,
		"--socket", lanSocket).await("signalling")
	site.lanHost.start("afsp", "subscribe", "--socket", lanSocket, "--space", "s", "x == 1").await("ready")
	awaitOwnFlow(sender, receiver)
	eventually(t, "only the machine to get what it wants", func() bool {
		before := site.stats().Ports[0].Sent.Packets
		sender.send(textGroup, "unwanted", "wanted")
		got := receiver.readUntilQuiet()
		return slices.Equal(got, []string{"wanted"}) && site.stats().Ports[0].Sent.Packets == before
	})
}

// The ports that are added have no interface, and only take up numbers.
func TestARouterWithManyPortsServesItsMachineIfItCan(t *testing.T) {
	testenv.NeedRoot(t)
	t.Parallel()
	for _, ports := range []int{64, 255, 256} {
		site := newOwnSite(t, newMachine(t), 1, "--datapath=ebpf")
		wanHost := site.newHost("wan", 2, 1500)
		for i := 2; i < ports; i++ {
			site.morePorts += fmt.Sprint(",absent", i)
		}
		site.startRouter()
		receivers := []*simulator{wanHost.simulator(4000).join(textGroup)}
		if ports < 256 {
			receivers = append(receivers, site.socketOn("wan", 4000).join(textGroup))
		}
		sender := site.lanHost.simulator(0)
		awaitOwnFlow(sender, receivers...)
		checkEachSizeOnce(sender, textGroup, receivers...)
	}
}
