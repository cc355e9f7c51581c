package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A port's filter stops only a datagram that starts with its own letter.
const narrowPorts = `
spaces:
  - name: text
    group: "239.1.1.1:4000"
    fields: [{name: letter, offset: 0, type: u8}]
receivers:
  - {port: a, space: text, filter: "letter != 97"}
  - {port: b, space: text, filter: "letter != 98"}
  - {port: c, space: text, filter: "letter != 99"}
`

// A funnel is a router with a sender, and receivers on the ports a, b and c, whose MTUs are 576, 1420 and 1500.
type funnel struct {
	servedRouter
	middle, senderHost machine
	sender             *simulator
	hosts              []machine
	receivers          []*simulator
	// ordered is false for eBPF, which keeps the order only if the router's process runs within 50 ms.
	ordered bool
}

func newFunnel(t *testing.T, inMTU int, flag string) funnel {
	t.Helper()
	isolate(t)
	f := funnel{middle: newMachine(t), ordered: flag == "--datapath=userspace"}
	f.senderHost = f.middle.newHost("in", 1, inMTU)
	f.sender = f.senderHost.simulator(0)
	for i, mtu := range []int{576, 1420, 1500} {
		port := string(rune('a' + i))
		host := f.middle.newHost(port, 2+i, mtu)
		// With its offloads on, a veth carries segments of any size, which a wire would not.
		f.middle.run("ethtool", "--offload", port, "tx", "off")
		// XDP can redirect to a veth whose peer has GRO.
		host.run("ethtool", "--offload", "eth0", "gro", "on")
		f.hosts = append(f.hosts, host)
		f.receivers = append(f.receivers, host.simulator(4000).join(textGroup))
	}
	f.servedRouter = serveOn(f.middle, narrowPorts, flag, "--iface", "in,a,b,c")
	// A flow's first datagram waits for its rule, and then needs fragments too.
	f.checkDelivered(textOfSize(1400))
	return f
}

// textOfSize returns random capital letters, which every port wants.
func textOfSize(size int) string {
	text := make([]byte, size)
	for i := range text {
		text[i] = 'A' + rand.N[byte](26)
	}
	return string(text)
}

func (f funnel) setSenderOption(level, option, value int) {
	f.t.Helper()
	raw, err := f.sender.PacketConn.PacketConn.(*net.UDPConn).SyscallConn()
	f.sender.must(err)
	f.sender.must(raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, value) }))
	f.sender.must(err)
}

// readWithin returns the next payload, or "" if none comes in time.
func (s *simulator) readWithin(wait time.Duration) string {
	buffer := make([]byte, 1<<16)
	_ = s.SetReadDeadline(time.Now().Add(wait))
	size, _, _, err := s.ReadFrom(buffer)
	if err != nil {
		return ""
	}
	return string(buffer[:size])
}

// expectEverywhere reads each payload once at every receiver, with nothing between.
func (f funnel) expectEverywhere(payloads ...string) {
	f.t.Helper()
	for i, receiver := range f.receivers {
		for left := slices.Clone(payloads); len(left) > 0; {
			got := receiver.readWithin(patience)
			at := slices.Index(left, got)
			if at < 0 || f.ordered && at > 0 {
				f.t.Fatalf("port %c got %d bytes, and waits for %d", 'a'+i, len(got), len(left[0]))
			}
			left = slices.Delete(left, at, at+1)
		}
	}
}

func (f funnel) checkDelivered(payloads ...string) {
	f.t.Helper()
	f.sender.send(textGroup, payloads...)
	f.expectEverywhere(payloads...)
}

// checkSizes sends payloads on both sides of each MTU, and a small one right behind each.
func (f funnel) checkSizes() {
	f.t.Helper()
	for _, size := range []int{8, 548, 549, 553, 1097, 1392, 1393, 1472, 1473, 2953, 4001, 8192} {
		f.checkDelivered(textOfSize(size), textOfSize(8))
	}
}

// checkSegments has the sender's kernel pass several datagrams on as one frame.
func (f funnel) checkSegments() {
	f.t.Helper()
	for _, size := range []int{548, 549, 1400} {
		segments := []string{textOfSize(size), textOfSize(size), textOfSize(size), textOfSize(99)}
		f.setSenderOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, size)
		f.sender.send(textGroup, strings.Join(segments, ""))
		f.expectEverywhere(segments...)
	}
	f.setSenderOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, 0)
}

// checkCounts sends a datagram that port b does not want, and that makes three fragments on port a.
func (f funnel) checkCounts() {
	f.t.Helper()
	const size = 1400
	const whole = packet.HeaderSize + packet.UDPHeaderSize + size
	eventually(f.t, "the router to be idle", func() bool { return !f.stats().Busy })
	before := f.stats()
	payload := "b" + textOfSize(size-1)
	f.sender.send(textGroup, payload)
	f.receivers[0].expect(payload)
	f.receivers[2].expect(payload)
	eventually(f.t, "the router to be idle", func() bool { return !f.stats().Busy })
	after := f.stats()
	added := []datapath.Traffic{{}, {Packets: 3, Bytes: whole + 2*packet.HeaderSize}, {}, {Packets: 1, Bytes: whole}}
	for port, want := range added {
		want.Add(before.Ports[port].Sent)
		if got := after.Ports[port].Sent; got != want {
			f.t.Errorf("port %d has sent %+v, want %+v", port, got, want)
		}
	}
	if forwarded := after.Forwarded - before.Forwarded; forwarded != 1 {
		f.t.Errorf("one datagram counts as %d forwarded", forwarded)
	}
	if drops := after.Drops.ByReason(); slices.Max(slices.Collect(maps.Values(drops))) > 0 {
		f.t.Errorf("the router dropped %v", drops)
	}
}

// checkLoweredMTU makes the widest port the narrowest.
func (f funnel) checkLoweredMTU() {
	f.t.Helper()
	f.middle.ip("link set dev c mtu 300")
	f.hosts[2].ip("link set dev eth0 mtu 300")
	probe := textOfSize(400)
	eventually(f.t, "the router to notice the MTU", func() bool {
		f.sender.send(textGroup, probe)
		f.receivers[0].expect(probe)
		f.receivers[1].expect(probe)
		eventually(f.t, "the router to be idle", func() bool { return !f.stats().Busy })
		return f.receivers[2].readWithin(100*time.Millisecond) == probe
	})
	// A slow machine may still have probes on their way.
	last := textOfSize(401)
	f.sender.send(textGroup, last)
	for _, receiver := range f.receivers {
		eventually(f.t, "the last probe", func() bool { return receiver.readWithin(patience) == last })
	}
	f.checkSizes()
}

func TestEveryDatapathFragmentsToEachPortsMTU(t *testing.T) {
	overlap(t)
	for _, flag := range []string{"--datapath=userspace", "--datapath=ebpf", "--xdp"} {
		for _, inMTU := range []int{1500, 9000} {
			t.Run(fmt.Sprint(flag, ",", inMTU), func(t *testing.T) {
				f := newFunnel(t, inMTU, flag)
				// The sender sets DF on what fits its own link, unless it is told not to.
				for _, discovery := range []int{unix.IP_PMTUDISC_DONT, unix.IP_PMTUDISC_WANT} {
					f.setSenderOption(unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, discovery)
					f.checkSizes()
					f.checkSegments()
				}
				// Until now the sender has left its checksums unfinished.
				f.senderHost.run("ethtool", "--offload", "eth0", "tx", "off")
				f.checkSizes()
				f.checkCounts()
				f.checkLoweredMTU()
			})
		}
	}
}
