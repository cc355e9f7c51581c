package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

const (
	gatewaySpace = "spaces: [{name: air, group: '239.1.2.3:3000', layout: dis}]\n"
	gatewayRelay = "relays: [{port: lan, space: air}]\n"
	gatewayNear  = "receivers: [{port: lan, space: air, filter: 'within(47, 8, 1000)'}]\n"
	gatewayGroup = "239.1.2.3:3000"
)

// inBothDatapathsAtOnce is for tests whose daemons each have a socket of their own.
func inBothDatapathsAtOnce(t *testing.T, test func(t *testing.T, datapath string)) {
	t.Helper()
	testenv.NeedRoot(t)
	t.Parallel()
	for _, datapath := range []string{"userspace", "ebpf"} {
		t.Run(datapath, func(t *testing.T) {
			t.Parallel()
			test(t, datapath)
		})
	}
}

// A bridgedLAN is a switch with the subnet 10.N.0.0/24.
type bridgedLAN struct {
	machine
	number int
}

func newBridgedLAN(t *testing.T, number int) bridgedLAN {
	t.Helper()
	lan := bridgedLAN{machine: newMachine(t), number: number}
	lan.ip("link add name switch type bridge mcast_snooping 0", "link set up dev switch")
	return lan
}

// plug adds a machine whose address ends in host.
func (l bridgedLAN) plug(name string, host int) machine {
	l.t.Helper()
	m := newMachine(l.t)
	l.ip(fmt.Sprintf("link add name p%d index %d type veth peer name %s netns %s", host, 100+host, name, m.path()),
		fmt.Sprintf("link set up master switch dev p%d", host))
	m.ip(fmt.Sprintf("address add 10.%d.0.%d/24 dev %s", l.number, host, name), "link set up dev "+name)
	eventually(l.t, "the link", func() bool { return strings.Contains(m.run("ip", "link"), "state UP") })
	return m
}

// A broadcaster is a simulator, and where it sends.
type broadcaster struct {
	*simulator
	to string
}

func (l bridgedLAN) newBroadcaster(port int) broadcaster {
	l.t.Helper()
	to := fmt.Sprintf("10.%d.0.255:%d", l.number, port)
	m := l.plug("eth0", 10)
	m.ip("route add default dev eth0")
	return broadcaster{simulator: m.simulator(port), to: to}
}

// joinGateways makes the link wanN, and routes each end to the other's LAN.
func joinGateways(number int, a, b machine, lanOfA, lanOfB int) {
	a.t.Helper()
	a.ip(fmt.Sprintf("link add name wan%d index %d mtu 1400 type veth peer name wan%[1]d index %[3]d mtu 1400 netns %s",
		number, 200+number, 300+number, b.path()))
	for i, end := range []machine{a, b} {
		end.ip(fmt.Sprintf("address add 172.16.%d.%d/24 dev wan%[1]d", number, i+1),
			fmt.Sprintf("link set up dev wan%d", number),
			fmt.Sprintf("route add 10.%d.0.0/16 via 172.16.%d.%d metric %[2]d", []int{lanOfB, lanOfA}[i], number, 2-i))
	}
}

// A servedGateway is an "activerouter serve" that has nothing but a config.
type servedGateway struct {
	servedRouter
	config string
}

func serveGateway(m machine, datapath, text string) servedGateway {
	m.t.Helper()
	folder := m.t.TempDir()
	socket := filepath.Join(folder, "s")
	path := writeFile(m.t, folder, "site.yaml", gatewaySpace+text)
	serve := m.start("env", "ACTIVEROUTER_RUN_DIR="+folder,
		"activerouter", "serve", "--insecure", "--config", path, "--socket", socket, "--datapath", datapath)
	m.t.Cleanup(func() { serve.stop(syscall.SIGTERM) })
	return servedGateway{servedRouter: servedRouter{job: serve, socket: socket}, config: path}
}

func (g servedGateway) rewrite(text, answer string) {
	g.t.Helper()
	writeFile(g.t, filepath.Dir(g.config), "site.yaml", gatewaySpace+text)
	g.reload(answer)
}

// drain counts what arrives until nothing has for a while.
func (b broadcaster) drain(counts map[string]int) {
	buffer := make([]byte, 1<<16)
	for {
		_ = b.SetReadDeadline(time.Now().Add(30 * time.Millisecond))
		size, _, _, err := b.ReadFrom(buffer)
		if err != nil {
			return
		}
		counts[string(buffer[:size])]++
	}
}

// exchangeOnce has each simulator send a small datagram, a large one, and one that no filter can classify.
// It returns what was amiss. A simulator hears its own broadcasts too.
func exchangeOnce(round int, simulators []broadcaster) string {
	want := map[string]int{}
	for i, s := range simulators {
		near := stateAt(float64(round) + float64(i)/10)
		for _, payload := range []string{near, strings.Repeat(near, 56), fmt.Sprint("text", round, i)} {
			s.send(s.to, payload)
			want[payload] = 1
		}
	}
	for i, s := range simulators {
		got := map[string]int{}
		s.drain(got)
		for payload := range want {
			if got[payload] != 1 {
				return fmt.Sprintf("simulator %d got %d of a datagram of %d bytes", i, got[payload], len(payload))
			}
		}
	}
	return ""
}

// awaitExactExchange waits for three rounds on end in which every simulator gets each datagram once.
func awaitExactExchange(t *testing.T, simulators ...broadcaster) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for round, exact := 0, 0; exact < 3; round++ {
		for _, s := range simulators {
			s.drain(map[string]int{})
		}
		exact++
		if amiss := exchangeOnce(round, simulators); amiss != "" {
			exact = 0
			if time.Now().After(deadline) {
				t.Fatal(amiss)
			}
		}
	}
}
