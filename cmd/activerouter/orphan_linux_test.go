package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/net/ipv4"

	"github.com/activerouter/activerouter/internal/node/bpf"
)

// A mortalRouter is a router whose daemon a test ends and starts again.
type mortalRouter struct {
	servedRouter
	host   machine
	config string
	ports  string
	// neighbours is how many other routers it should hear.
	neighbours int
}

func newMortalRouter(m machine, name, config, ports string) *mortalRouter {
	r := &mortalRouter{host: m, config: config, ports: ports}
	r.socket = filepath.Join(runFolder(m.t), name+".sock")
	m.t.Cleanup(func() { _ = os.Remove(r.socket) })
	return r
}

// launch gives the daemon only the capabilities that the systemd unit does.
func (r *mortalRouter) launch(flag string) {
	r.job = r.host.start("setpriv", "--bounding-set=-all,+net_raw,+net_admin,+bpf,+perfmon", "activerouter", "serve",
		"--insecure", "--config", r.config, "--socket", r.socket, "--iface", r.ports, flag).await("routing")
}

// settle waits until the daemon knows its neighbours and has no packet in its hands, which would die with it.
func (r *mortalRouter) settle() {
	r.t.Helper()
	handled := ^uint64(0)
	eventually(r.t, "the router to settle", func() bool {
		stats := r.stats()
		heard := 0
		for _, port := range stats.Ports {
			heard += len(port.AFSPRouters)
		}
		isIdle := !stats.Busy && stats.InUserspace == handled
		handled = stats.InUserspace
		time.Sleep(20 * time.Millisecond)
		return allHaveStarted(stats.Ports) && heard == r.neighbours && isIdle
	})
}

// leftovers lists what a daemon has left on the machine's interfaces.
func (r *mortalRouter) leftovers() []string {
	state := r.host.run("ip", "link") + r.host.run("tc", "qdisc")
	left := slices.DeleteFunc([]string{"clsact", "prog/xdp", "ALLMULTI", "altname"}, func(s string) bool {
		return !strings.Contains(state, s)
	})
	if r.host.countTCXPrograms() > 0 {
		left = append(left, "tcx")
	}
	return left
}

// countTCXPrograms counts the ingress programs of all interfaces. Older tools cannot show them.
func (m machine) countTCXPrograms() (count int) {
	m.t.Helper()
	if !bpf.HasTCX() {
		return 0
	}
	err := m.Do(func() error {
		interfaces, err := net.Interfaces()
		for _, each := range interfaces {
			attached, err := link.QueryPrograms(link.QueryOptions{Target: each.Index, Attach: ebpf.AttachTCXIngress})
			if err != nil {
				return err
			}
			count += len(attached.Programs)
		}
		return err
	})
	if err != nil {
		m.t.Fatal(err)
	}
	return count
}

// A numberedStream sends numbered datagrams that start with "w", each followed by one that starts with "u".
type numberedStream struct {
	sent    atomic.Int64
	stopped atomic.Bool
	ended   chan struct{}
}

func startNumberedStream(sender *simulator) *numberedStream {
	s := &numberedStream{ended: make(chan struct{})}
	go func() {
		defer close(s.ended)
		for ; !s.stopped.Load(); time.Sleep(time.Millisecond) {
			// A failure to send shows as a loss.
			_, _ = sender.WriteTo(fmt.Append(nil, "w", s.sent.Load()), nil, udp(textGroup))
			_, _ = sender.WriteTo([]byte("unwanted"), nil, udp(textGroup))
			s.sent.Add(1)
		}
	}()
	sender.t.Cleanup(s.stop)
	return s
}

func (s *numberedStream) stop() {
	s.stopped.Store(true)
	<-s.ended
}

// checkArrivedOnce reads the whole of a stream that has stopped.
func (s *numberedStream) checkArrivedOnce(name string, receiver *simulator) {
	receiver.t.Helper()
	copies := make([]int, s.sent.Load())
	count := func(payload string) {
		if number, err := strconv.Atoi(strings.TrimPrefix(payload, "w")); err == nil {
			copies[number]++
		}
	}
	for copies[len(copies)-1] == 0 {
		payload := receiver.readWithin(patience)
		if payload == "" {
			break
		}
		count(payload)
	}
	for _, payload := range receiver.readUntilQuiet() {
		count(payload)
	}
	var wrong []string
	for number, arrived := range copies {
		if arrived != 1 {
			wrong = append(wrong, fmt.Sprintf("%d came %d times", number, arrived))
		}
	}
	if len(wrong) > 0 {
		list := strings.Join(wrong, ", ")
		receiver.t.Errorf("at %s, %d of %d datagrams are wrong: %.200s", name, len(wrong), len(copies), list)
	}
}

func (s *simulator) setIntOption(level, option, value int) {
	s.t.Helper()
	raw, err := s.PacketConn.PacketConn.(*net.UDPConn).SyscallConn()
	s.must(err)
	s.must(raw.Control(func(fd uintptr) { err = syscall.SetsockoptInt(int(fd), level, option, value) }))
	s.must(err)
}

// roomyMember joins the group with a socket that can hold a whole stream.
func roomyMember(host machine) *simulator {
	const room = 256 << 20
	s := host.simulator(4000).join(textGroup)
	s.setIntOption(syscall.SOL_SOCKET, syscall.SO_RCVBUFFORCE, room)
	return s
}

// A routerChain has a sender, three routers in a row, a host that signals at the end, and a plain member of the first.
type routerChain struct {
	routers                   []*mortalRouter
	sender, subscriber, plain *simulator
	// subscribe holds a filter on the host that signals.
	subscribe func(expression string) *job
}

func newRouterChain(t *testing.T, flag string) routerChain {
	folder := t.TempDir()
	name := strings.Trim(flag, "-")
	writeFile(t, folder, "router.key", strings.Repeat("r", 32))
	writeFile(t, folder, "host.key", strings.Repeat("h", 32))
	config := writeFile(t, folder, "router.yaml",
		textSpace+"keys: [{id: 1, file: router.key, role: router}, {id: 2, file: host.key, addresses: 10.9.4.2}]")
	first := newMachine(t)
	senderHost := first.newHost("in", 1, 1500)
	plainHost := first.newHost("plain", 5, 1500)
	middle := first.newHost("out", 2, 1500)
	last := middle.newHost("out", 3, 1500)
	subscriberHost := last.newHost("out", 4, 1500)
	c := routerChain{
		routers: []*mortalRouter{
			newMortalRouter(first, name+"1", config, "in,plain,out"),
			newMortalRouter(middle, name+"2", config, "eth0,out"),
			newMortalRouter(last, name+"3", config, "eth0,out"),
		},
		sender:     senderHost.simulator(0),
		subscriber: roomyMember(subscriberHost),
		plain:      roomyMember(plainHost),
	}
	for i, neighbours := range []int{1, 2, 1} {
		c.routers[i].neighbours = neighbours
		c.routers[i].launch(flag)
	}
	socket := filepath.Join(runFolder(t), name+".sock")
	t.Cleanup(func() { _ = os.Remove(socket) })
	hostConfig := writeFile(t, folder, "host.yaml", textSpace+"keys: [{id: 2, file: host.key}]")
	subscriberHost.start("afsp", "daemon", "--iface", "eth0", "--config", hostConfig, "--socket", socket)
	eventually(t, "the host's daemon", func() bool { _, err := os.Stat(socket); return err == nil })
	c.subscribe = func(expression string) *job {
		return subscriberHost.start("afsp", "subscribe", "--socket", socket, "--space", "s", expression)
	}
	c.subscribe(startsWithW).await("ready")
	for _, r := range c.routers {
		r.settle()
	}
	c.awaitFiltering()
	return c
}

// awaitFiltering waits until the subscriber gets what it wants, and nothing else.
func (c routerChain) awaitFiltering() {
	eventually(c.sender.t, "the filter to be in force", func() bool {
		c.sender.send(textGroup, "unwanted", "wanted")
		return slices.Equal(c.subscriber.readUntilQuiet(), []string{"wanted"})
	})
}

func TestNothingIsLostWhileDaemonsAreKilledAndRestarted(t *testing.T) {
	isolate(t)
	for _, flag := range []string{"--datapath=ebpf", "--xdp"} {
		t.Run(flag, func(t *testing.T) {
			t.Parallel()
			c := newRouterChain(t, flag)
			stream := startNumberedStream(c.sender)
			const kills = 20
			// Each router is down once for so long that its program opens its ports.
			downTimes := []time.Duration{0, 0, 0, 0, 50 * time.Millisecond, 0, bpf.OpenAfter + time.Second/2}
			for round := range kills {
				r := c.routers[round%len(c.routers)]
				for _, each := range c.routers {
					each.settle()
				}
				r.stop(syscall.SIGKILL)
				time.Sleep(downTimes[(round+1)%len(downTimes)])
				r.launch(flag)
			}
			for _, r := range c.routers {
				r.settle()
				if status := r.stop(syscall.SIGUSR2); status != 0 {
					t.Errorf("after SIGUSR2 the status is %d", status)
				}
				r.launch(flag)
				r.settle()
			}
			stream.stop()
			stream.checkArrivedOnce("the subscriber", c.subscriber)
			stream.checkArrivedOnce("the plain member", c.plain)
			c.awaitFiltering()
			for _, r := range c.routers {
				r.stop(syscall.SIGTERM)
				if left := r.leftovers(); len(left) > 0 {
					t.Errorf("a clean stop left %v", left)
				}
			}
		})
	}
}

// A wFilteredRouter sends to "out" only what starts with "w".
type wFilteredRouter struct {
	*mortalRouter
	senderHost, receiverHost machine
	sender, receiver         *simulator
}

const onlyWOnOut = textSpace + `receivers: [{port: out, space: s, filter: "x == 119"}]` + "\n"

func newWFilteredRouter(t *testing.T, flag string) wFilteredRouter {
	isolate(t)
	m := newMachine(t)
	r := wFilteredRouter{senderHost: m.newHost("eth0", 1, 1500), receiverHost: m.newHost("out", 2, 1500)}
	r.sender = r.senderHost.simulator(0)
	r.receiver = roomyMember(r.receiverHost)
	r.mortalRouter = newMortalRouter(m, "router", writeFile(t, t.TempDir(), "router.yaml", onlyWOnOut), "eth0,out")
	r.launch(flag)
	r.settle()
	r.awaitArrivals("wanted")
	r.settle()
	return r
}

// awaitArrivals sends a wanted and an unwanted datagram, again and again, until just these arrive.
func (r wFilteredRouter) awaitArrivals(want ...string) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint(want, " to arrive"), func() bool {
		r.sender.send(textGroup, "unwanted", "wanted")
		return slices.Equal(r.receiver.readUntilQuiet(), want)
	})
}

func (r wFilteredRouter) signal(sig syscall.Signal) { r.sender.must(r.Process.Signal(sig)) }

func TestAStalledDaemonsProgramOpensYieldsAndRecovers(t *testing.T) {
	overlap(t)
	r := newWFilteredRouter(t, "--xdp")
	r.signal(syscall.SIGSTOP)
	r.awaitArrivals("unwanted", "wanted")
	// This stands for another router, which sends the same flow onto the outgoing link.
	r.receiverHost.ip("address add 10.9.1.2/32 dev eth0")
	rival := r.receiverHost.simulator(0)
	rival.must(rival.SetMulticastLoopback(false))
	asTheSender := &ipv4.ControlMessage{Src: net.IPv4(10, 9, 1, 2), IfIndex: rival.eth0.Index}
	_, err := rival.WriteTo([]byte("wanted"), asTheSender, udp(textGroup))
	rival.must(err)
	r.receiverHost.ip("address delete 10.9.1.2/32 dev eth0")
	r.awaitArrivals()
	r.signal(syscall.SIGCONT)
	r.awaitArrivals("wanted")
}

func TestAnySuccessorClearsAnOrphan(t *testing.T) {
	overlap(t)
	for _, successor := range []struct{ flag, ports string }{
		{"--datapath=userspace", "eth0,out"},
		{"--datapath=ebpf", "eth0,out"},
		{"--xdp", "out"},
	} {
		t.Run(successor.flag, func(t *testing.T) {
			r := newWFilteredRouter(t, "--xdp")
			stream := startNumberedStream(r.sender)
			r.stop(syscall.SIGKILL)
			// A qdisc would slow each copy that leaves, so it is only for a kernel with no TCX.
			want := []string{"prog/xdp", "ALLMULTI", "altname", "tcx"}
			if !bpf.HasTCX() {
				want = []string{"clsact", "prog/xdp", "ALLMULTI"}
			}
			if left := r.leftovers(); !slices.Equal(left, want) {
				t.Errorf("the orphan has %v; want %v", left, want)
			}
			keepsItsPorts := successor.ports == r.ports
			r.ports = successor.ports
			r.launch(successor.flag)
			stream.stop()
			if keepsItsPorts {
				stream.checkArrivedOnce("the receiver", r.receiver)
			}
			r.stop(syscall.SIGTERM)
			if left := r.leftovers(); len(left) > 0 {
				t.Errorf("the successor left %v", left)
			}
		})
	}
}

func TestACleanStopKeepsTheOperatorsSettings(t *testing.T) {
	overlap(t)
	r := newWFilteredRouter(t, "--datapath=ebpf")
	r.stop(syscall.SIGTERM)
	r.host.ip("link set out allmulticast on", "link property add dev out altname uplink")
	r.launch("--datapath=ebpf")
	r.host.run("tc", "qdisc", "replace", "dev", "out", "clsact")
	r.host.run("tc", "filter", "add", "dev", "out", "egress", "bpf", "bytecode", "1,6 0 0 0")
	r.stop(syscall.SIGTERM)
	if left := r.leftovers(); !slices.Equal(left, []string{"clsact", "ALLMULTI", "altname"}) {
		t.Errorf("the machine has %v", left)
	}
	if names := r.host.run("ip", "link", "show", "uplink"); strings.Contains(names, "activerouter") {
		t.Errorf("the router left a name in %s", names)
	}
	if filters := r.host.run("tc", "filter", "show", "dev", "out", "ingress"); filters != "" {
		t.Errorf("the router left %s", filters)
	}
}

func TestAPortThatMovesToAnotherNamespaceIsLeftAlone(t *testing.T) {
	overlap(t)
	r := newWFilteredRouter(t, "--datapath=ebpf")
	// The route stays alive, and its flow will also arrive on the interface that has moved.
	startNumberedStream(r.sender)
	elsewhere := newMachine(t)
	r.host.ip("link set out netns " + elsewhere.path())
	elsewhere.ip("link set out name eth0", "address add 10.9.1.3/24 dev eth0", "link set eth0 up")
	r.receiverHost.ip("address add 10.9.1.2/32 dev eth0")
	member := roomyMember(elsewhere)
	twin := r.receiverHost.simulator(0)
	asTheSender := &ipv4.ControlMessage{Src: net.IPv4(10, 9, 1, 2), IfIndex: twin.eth0.Index}
	want := slices.Repeat([]string{"wanted"}, 10)
	eventually(t, "every datagram to arrive", func() bool {
		for _, payload := range want {
			// A failure to send shows as a loss.
			_, _ = twin.WriteTo([]byte(payload), asTheSender, udp(textGroup))
		}
		return slices.Equal(member.readUntilQuiet(), want)
	})
	// The interface can be a port again.
	elsewhere.ip("link set eth0 down", "link set eth0 name out", "link set out netns "+r.host.path())
	r.receiverHost.ip("address delete 10.9.1.2/32 dev eth0")
	r.host.ip("address add 10.9.2.1/24 dev out", "link set out up")
	eventually(t, "the port to come back", func() bool { return allHaveStarted(r.stats().Ports) })
	r.stop(syscall.SIGTERM)
	if left := r.leftovers(); slices.Contains(left, "tcx") || slices.Contains(left, "altname") {
		t.Errorf("a clean stop left %v", left)
	}
}
