package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A failoverDiamond has two paths from a sender to a host that signals. The last router prefers the right one.
//
//	sender --1-- first --2-- left  --4-- last --6-- subscriber
//	                   --3-- right --5--
type failoverDiamond struct {
	routerChain
	left, right *mortalRouter
}

// newFailoverDiamond gives the last router some routes to the sender, and returns once the filter is in force.
func newFailoverDiamond(t *testing.T, name, flag string, routes []string) failoverDiamond {
	config := writeFile(t, t.TempDir(), "config.yaml", textSpace)
	first := newMachine(t)
	senderHost := first.newHost("in", 1, 1500)
	left := first.newHost("left", 2, 1500)
	right := first.newHost("right", 3, 1500)
	last := left.newHost("out", 4, 1500)
	subscriberHost := last.newHost("out", 6, 1500)
	right.ip("link add name out index 105 type veth peer name eth1 netns "+last.path(),
		"address add 10.9.5.1/24 dev out", "link set up dev out")
	last.ip("address add 10.9.5.2/24 dev eth1", "link set up dev eth1", "route delete default")
	last.ip(routes...)

	d := failoverDiamond{right: newMortalRouter(right, name+"right", config, "eth0,out")}
	d.left = newMortalRouter(left, name+"left", config, "eth0,out")
	d.sender = senderHost.simulator(0)
	d.subscriber = roomyMember(subscriberHost)
	d.routers = []*mortalRouter{
		newMortalRouter(first, name+"first", config, "in,left,right"),
		d.left,
		d.right,
		newMortalRouter(last, name+"last", config, "eth0,eth1,out"),
	}
	for _, r := range d.routers {
		r.neighbours = 2
		r.launch(flag)
	}
	startFailoverSubscriber(subscriberHost, name, config)(startsWithW).await("ready")
	for _, r := range d.routers {
		r.settle()
	}
	d.awaitFlowBy(d.right)
	return d
}

// startFailoverSubscriber starts a host's daemon, and returns a function that holds a filter there.
func startFailoverSubscriber(host machine, name, config string) func(expression string) *job {
	socket := filepath.Join(runFolder(host.t), name+".sock")
	host.t.Cleanup(func() { _ = os.Remove(socket) })
	host.start("afsp", "daemon", "--insecure", "--iface", "eth0", "--config", config, "--socket", socket)
	eventually(host.t, "the host's daemon", func() bool { _, err := os.Stat(socket); return err == nil })
	return func(expression string) *job {
		return host.start("afsp", "subscribe", "--socket", socket, "--space", "s", expression)
	}
}

// awaitFlowBy waits until a router in the middle sends the wanted datagram of a pair, and not the other.
func (d failoverDiamond) awaitFlowBy(r *mortalRouter) {
	eventually(d.sender.t, "the flow to pass "+r.socket, func() bool {
		before := r.stats().Ports[1].Sent.Packets
		d.sender.send(textGroup, "unwanted", "wanted")
		arrived := slices.Equal(d.subscriber.readUntilQuiet(), []string{"wanted"})
		return arrived && r.stats().Ports[1].Sent.Packets == before+1
	})
}

func TestAFlowTakesTheOtherPathWhenADaemonDies(t *testing.T) {
	overlap(t)
	isolate(t)
	multipath := []string{"route add 10.9.1.0/24 nexthop via 10.9.4.1 nexthop via 10.9.5.1"}
	equal := []string{"route add 10.9.1.0/24 via 10.9.5.1", "route append 10.9.1.0/24 via 10.9.4.1"}
	backup := []string{"route add 10.9.0.0/16 via 10.9.5.1 metric 1", "route add 10.9.0.0/16 via 10.9.4.1 metric 2"}
	for name, c := range map[string]struct {
		routes []string
		flag   string
		signal syscall.Signal
	}{
		"multipath-userspace-kill": {multipath, "--datapath=userspace", syscall.SIGKILL},
		"multipath-ebpf-stop":      {multipath, "--datapath=ebpf", syscall.SIGSTOP},
		"equal-userspace-stop":     {equal, "--datapath=userspace", syscall.SIGSTOP},
		"equal-ebpf-term":          {equal, "--datapath=ebpf", syscall.SIGTERM},
		"backup-userspace-term":    {backup, "--datapath=userspace", syscall.SIGTERM},
		"backup-ebpf-kill":         {backup, "--datapath=ebpf", syscall.SIGKILL},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newFailoverDiamond(t, name, c.flag, c.routes)
			died := time.Now()
			d.sender.must(d.right.Process.Signal(c.signal))
			d.awaitFlowBy(d.left)
			t.Logf("the flow moved after %v", time.Since(died))

			stream := startNumberedStream(d.sender)
			if c.signal == syscall.SIGSTOP {
				d.sender.must(d.right.Process.Signal(syscall.SIGCONT))
			} else {
				d.right.launch(c.flag)
			}
			time.Sleep(time.Second)
			stream.stop()
			stream.checkArrivedOnce("the subscriber", d.subscriber)
			d.awaitFiltering()
		})
	}
}

func TestADeadRouterOnALANDoesNotHoldReady(t *testing.T) {
	overlap(t)
	isolate(t)
	for _, datapath := range []string{"userspace", "ebpf"} {
		t.Run(datapath, func(t *testing.T) {
			t.Parallel()
			config := writeFile(t, t.TempDir(), "config.yaml", textSpace)
			// Both routers are on both LANs. Each LAN is a bridge in its host.
			hosts := []machine{newMachine(t), newMachine(t)}
			for lan, host := range hosts {
				host.ip("link add eth0 type bridge mcast_snooping 0",
					fmt.Sprintf("address add 10.9.%d.9/24 dev eth0", lan),
					"link set up dev eth0", fmt.Sprintf("route add default via 10.9.%d.1", lan))
			}
			var c routerChain
			for number := 1; number <= 2; number++ {
				m := newMachine(t)
				for lan, host := range hosts {
					const addPair = "link add lan%d index 10%[1]d type veth peer name r%d netns %s"
					m.ip(fmt.Sprintf(addPair, lan, number, host.path()),
						fmt.Sprintf("address add 10.9.%d.%d/24 dev lan%[1]d", lan, number),
						fmt.Sprint("link set up dev lan", lan))
					host.ip(fmt.Sprintf("link set r%d master eth0 up", number))
				}
				r := newMortalRouter(m, fmt.Sprint(datapath, number), config, "lan0,lan1")
				r.neighbours = 2
				r.launch("--datapath=" + datapath)
				c.routers = append(c.routers, r)
			}
			for _, r := range c.routers {
				r.settle()
			}
			c.sender = hosts[0].simulator(0)
			c.subscriber = roomyMember(hosts[1])
			subscribe := startFailoverSubscriber(hosts[1], datapath, config)
			subscribe(startsWithW).await("ready")
			c.awaitFiltering()

			// The higher address has won the assert.
			c.routers[1].stop(syscall.SIGKILL)
			died := time.Now()
			subscribe(fmt.Sprint("x == ", int('u'))).await("ready")
			t.Logf("ready came after %v", time.Since(died))
			c.sender.send(textGroup, "unwanted no longer")
			if arrived := c.subscriber.readWithin(patience); !strings.HasPrefix(arrived, "u") {
				t.Errorf("after ready, %q arrived", arrived)
			}
		})
	}
}
