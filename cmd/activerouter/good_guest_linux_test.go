package main

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

func withAndWithoutXDP(t *testing.T, test func(t *testing.T, flag string)) {
	forEachDatapath(t, test)
	t.Run("xdp", func(t *testing.T) { test(t, "--xdp") })
}

// checkMergedBurst has the sender pass on a burst as one packet, of which every third datagram is wanted.
func (r wFilteredRouter) checkMergedBurst(size int) {
	r.t.Helper()
	const segments = 30
	var burst, wanted []string
	for i := range segments {
		burst = append(burst, string("wuu"[i%3])+strings.Repeat(string(rune('A'+i)), size-1))
		if i%3 == 0 {
			wanted = append(wanted, burst[i])
		}
	}
	before := r.stats()
	r.sender.setIntOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, size)
	// Three bursts overfill one batch.
	const bursts = 3
	r.sender.send(textGroup, slices.Repeat([]string{strings.Join(burst, "")}, bursts)...)
	r.receiver.expect(slices.Repeat(wanted, bursts)...)
	eventually(r.t, "each datagram to be counted", func() bool {
		after := r.stats()
		forwarded := int(after.Forwarded - before.Forwarded)
		filtered := int(after.Drops.Filtered - before.Drops.Filtered)
		return forwarded == bursts*len(wanted) && forwarded+filtered == bursts*segments
	})
}

func TestEachDatagramOfAMergedPacketIsClassified(t *testing.T) {
	overlap(t)
	withAndWithoutXDP(t, func(t *testing.T, flag string) {
		r := newWFilteredRouter(t, flag)
		r.checkMergedBurst(100)
		// The sender now cuts its bursts, and the router's port merges them again.
		r.senderHost.run("ethtool", "--offload", "eth0", "tx-udp-segmentation", "off", "tso", "off")
		r.host.run("ethtool", "--offload", "eth0", "gro", "on", "rx-udp-gro-forwarding", "on")
		r.checkMergedBurst(100)
		r.host.run("ethtool", "--offload", "eth0", "rx-udp-gro-forwarding", "off", "rx-gro-list", "on")
		r.checkMergedBurst(100)
		r.host.ip("link set out mtu 576")
		r.awaitLargeDatagram()
		r.checkMergedBurst(1000)
	})
}

// awaitLargeDatagram waits until the router knows that it must fragment.
func (r wFilteredRouter) awaitLargeDatagram() {
	eventually(r.t, "fragments", func() bool {
		before := r.stats().Ports[1].Sent.Packets
		r.sender.setIntOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, 0)
		r.sender.send(textGroup, strings.Repeat("w", 1000))
		return len(r.receiver.readUntilQuiet()) == 1 && r.stats().Ports[1].Sent.Packets == before+2
	})
}

func TestAnUnfilteredMergedPacketCountsAsItsDatagrams(t *testing.T) {
	overlap(t)
	forEachDatapath(t, func(t *testing.T, flag string) {
		r := newWFilteredRouter(t, flag)
		const otherPort, headers = "239.1.1.1:4001", 28
		receiver := r.receiverHost.simulator(4001).join(otherPort)
		before := r.stats()
		r.sender.setIntOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, 2)
		r.sender.send(otherPort, "aabbc")
		receiver.expect("aa", "bb", "c")
		eventually(t, "three datagrams to be counted", func() bool {
			after := r.stats()
			was, is := before.Ports[1].Sent, after.Ports[1].Sent
			sentThree := is.Packets-was.Packets == 3 && is.Bytes-was.Bytes == 5+3*headers
			return sentThree && after.Forwarded-before.Forwarded == 3
		})
	})
}

// expectUnchanged reads datagrams that must still have their sender's TTL.
func (s *simulator) expectUnchanged(payloads ...string) {
	s.t.Helper()
	const sendersTTL = 16
	buffer := make([]byte, 100)
	for _, want := range payloads {
		s.must(s.SetReadDeadline(time.Now().Add(patience)))
		size, header, _, err := s.ReadFrom(buffer)
		s.must(err)
		if string(buffer[:size]) != want || header.TTL != sendersTTL {
			s.t.Fatalf("got %q with TTL %d; want %q", buffer[:size], header.TTL, want)
		}
	}
}

func TestTheRoutersOwnSocketsGetWhatArrives(t *testing.T) {
	overlap(t)
	withAndWithoutXDP(t, func(t *testing.T, flag string) {
		r := newWFilteredRouter(t, flag)
		// One group has its rule before the join. The other, which nobody beyond the router wants, gets its rule after.
		local := r.host.simulator(4000).join(textGroup).join(forbiddenGroup)
		local.must(local.SetControlMessage(ipv4.FlagTTL, true))
		eventually(t, "the router to learn of the join", func() bool {
			r.sender.send(textGroup, "unwanted")
			return len(local.readUntilQuiet()) > 0
		})
		before := r.stats()
		const rounds = 20
		for range rounds {
			r.sender.send(textGroup, "wanted", "unwanted")
			local.expectUnchanged("wanted", "unwanted")
			r.receiver.expect("wanted")
			r.sender.send(forbiddenGroup, "unrouted")
			local.expectUnchanged("unrouted")
		}
		if extra := append(local.readUntilQuiet(), r.receiver.readUntilQuiet()...); len(extra) > 0 {
			t.Errorf("these came twice: %q", extra)
		}
		if fast := r.stats().FastPath - before.FastPath; flag != "--datapath=userspace" && fast < 2*rounds {
			t.Errorf("the kernel routed only %d datagrams", fast)
		}
		if flag == "--xdp" {
			local.must(local.LeaveGroup(local.eth0, udp(textGroup)))
			dropped := r.stats().XDPDropped
			eventually(t, "XDP to drop again", func() bool {
				r.sender.send(textGroup, "unwanted")
				return r.stats().XDPDropped > dropped
			})
		}
	})
}

func (r wFilteredRouter) setGroups(groups string) {
	r.sender.must(os.WriteFile(r.config, []byte(onlyWOnOut+"groups: "+groups), 0o644))
	r.reload("reloaded the config")
}

func TestGroupsConfineARouter(t *testing.T) {
	overlap(t)
	withAndWithoutXDP(t, func(t *testing.T, flag string) {
		r := newWFilteredRouter(t, flag)
		const neverRouted = "239.3.3.3:4000"
		r.receiver.join(forbiddenGroup).join(neverRouted)
		awaitRouted := func() {
			eventually(t, "the group to be routed", func() bool {
				r.sender.send(forbiddenGroup, "allowed")
				return len(r.receiver.readUntilQuiet()) > 0
			})
		}
		awaitRouted()
		r.setGroups("[239.1.0.0/16]")
		local := r.host.simulator(4000).join(forbiddenGroup)
		r.sender.send(forbiddenGroup, "forbidden")
		local.expect("forbidden")
		r.sender.send(neverRouted, "forbidden")
		r.sender.send(textGroup, "wanted")
		r.receiver.expect("wanted")
		const note = "2 of the packets with no route"
		eventually(t, "the note", func() bool { return strings.Contains(r.show("stats"), note) })
		if extra := r.receiver.readUntilQuiet(); len(extra) > 0 {
			t.Errorf("the router forwarded %q", extra)
		}
		if routes := r.show("routes"); strings.Contains(routes, "239.3.3.3") {
			t.Errorf("the router has made a route:\n%s", routes)
		}
		r.setGroups("[239.1.0.0/16, 239.2.2.2]")
		awaitRouted()
	})
}

func TestASubscriptionOutsideTheGroupsIsRefused(t *testing.T) {
	overlap(t)
	isolate(t)
	c := newRouterChain(t, "--datapath=userspace")
	last := c.routers[2]
	config, err := os.ReadFile(last.config)
	c.sender.must(err)
	c.sender.must(os.WriteFile(last.config, append(config, "\ngroups: [239.2.0.0/16]"...), 0o644))
	last.stop(syscall.SIGTERM)
	last.launch("--datapath=userspace")
	last.settle()
	if said := c.subscribe("x == 1").line(); !strings.Contains(said, "add it to the groups key") {
		t.Errorf("afsp subscribe said: %s", said)
	}
}
