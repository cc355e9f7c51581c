package main

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// In this space x is the first byte, so a filter can pick texts by their first letter.
const (
	textSpace = `
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u8}]}]
`
	textGroup   = "239.1.1.1:4000"
	startsWithW = "x == 119"
)

const twoSendersAndALAN = textSpace + `
topology: {routers: [r], hosts: [a, other, b, c], links: [{each: [a, other], to: r}, {ends: [r, b, c]}]}`

// subscribe holds a filter on the host b.
func (l testLab) subscribe(expression string) *job {
	return start(l.t, l.in("b", "afsp", "subscribe", "--space", "s", expression)...).await("ready")
}

// awaitMembers counts those on the last port of the router r.
func (l testLab) awaitMembers(count int) {
	l.t.Helper()
	eventually(l.t, fmt.Sprint(count, " members"), func() bool {
		members := 0
		for _, g := range l.stats("r").Ports[2].Groups {
			members += len(g.Hosts)
		}
		return members == count
	})
}

// sendRaw sends packets as they are, from any source.
func (l testLab) sendRaw(node string, packets ...packet.IPv4) {
	l.t.Helper()
	l.inside(node, func() error {
		fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_RAW, syscall.IPPROTO_RAW)
		for i := 0; i < len(packets) && err == nil; i++ {
			err = syscall.Sendto(fd, packets[i], 0, &syscall.SockaddrInet4{Addr: packets[i].Destination().As4()})
		}
		return errors.Join(err, syscall.Close(fd))
	})
}

// oddDatagram has an IP option, and no UDP checksum.
func oddDatagram(from netip.Addr, text string) packet.IPv4 {
	to := netip.MustParseAddrPort(textGroup)
	body := packet.UDP(netip.AddrPortFrom(from, 9), to, []byte(text))
	body[6], body[7] = 0, 0
	return packet.Control{Source: from, Destination: to.Addr(), Protocol: packet.ProtoUDP, TTL: 9, RouterAlert: true, Body: body}.Encode()
}

func TestOddHeadersAndWrongPorts(t *testing.T) {
	overlap(t)
	upWith(t, twoSendersAndALAN, func(t *testing.T, l testLab) {
		l.subscribe(startsWithW)
		b, from := l.simulator("b", 4000).join(textGroup), l.node("a").Addresses[0].Addr()
		l.sendRaw("other", oddDatagram(from, "wrong way"))
		eventually(t, "the wrong port to be counted", func() bool { return l.stats("r").Drops.WrongPort == 1 })
		l.sendRaw("a", oddDatagram(from, "wanted"), oddDatagram(from, "not"), oddDatagram(from, "wanted too"))
		b.expect("wanted", "wanted too")
	})
}

func TestVersion2AndVersion3Members(t *testing.T) {
	overlap(t)
	upWith(t, twoSendersAndALAN, func(t *testing.T, l testLab) {
		l.inside("c", func() error { return os.WriteFile("/proc/sys/net/ipv4/conf/eth0/force_igmp_version", []byte("2"), 0) })
		l.subscribe(startsWithW)
		a, b, c := l.simulator("a", 0), l.simulator("b", 4000).join(textGroup), l.simulator("c", 4000).join(textGroup)
		l.awaitMembers(2)
		a.send(textGroup, "for c", "wanted")
		b.expect("for c", "wanted")
		c.expect("for c", "wanted")
		c.must(c.LeaveGroup(c.eth0, udp(textGroup)))
		eventually(t, "the LAN to be filtered again", func() bool {
			return strings.Contains(l.run("r", "activerouter", "show", "filters"), "filtered on eth2")
		})
		a.send(textGroup, "for c", "wanted")
		b.expect("wanted")
	})
}

func TestSourceListsAreHonoured(t *testing.T) {
	overlap(t)
	upWith(t, twoSendersAndALAN, func(t *testing.T, l testLab) {
		a, other, b := l.simulator("a", 0), l.simulator("other", 0), l.simulator("b", 4000)
		b.must(b.JoinSourceSpecificGroup(b.eth0, udp(textGroup), &net.UDPAddr{IP: l.node("a").Addresses[0].Addr().AsSlice()}))
		l.awaitMembers(1)
		other.send(textGroup, "from another")
		eventually(t, "the router to drop it", func() bool { return l.stats("r").Drops.NoRoute == 1 })
		a.send(textGroup, "from a")
		if b.expect("from a"); l.stats("r").Ports[2].Sent.Packets != 1 {
			t.Errorf("%+v", l.stats("r"))
		}
	})
}

func TestOneSocketJoinsAThousandGroups(t *testing.T) {
	upWith(t, twoSendersAndALAN, func(_ *testing.T, l testLab) {
		a, b := l.simulator("a", 0), l.simulator("b", 4000)
		group := func(i int) string { return fmt.Sprintf("239.2.%d.%d:4000", i/250, 1+i%250) }
		for i := range 1000 {
			b.join(group(i))
		}
		l.awaitMembers(1000)
		for i := range 1000 {
			a.send(group(i), group(i))
			b.expect(group(i))
		}
	})
}

func TestRelaysJoinBroadcastLANs(t *testing.T) {
	overlap(t)
	upWith(t, textSpace+`
topology: {routers: [r], hosts: [west, w1, w2, east, e1, far], links: [{ends: [r, west, w1, w2]}, {ends: [r, east, e1]}, {ends: [r, far]}]}`,
		func(t *testing.T, l testLab) {
			relay := func(node string, args ...string) *job {
				return start(t, l.in(node, append([]string{"afsp", "relay", "--space", "s"}, args...)...)...).await("ready")
			}
			active, standby := relay("w1"), relay("w2")
			relay("e1", startsWithW)
			west, east, beside, far := l.simulator("west", 4000), l.simulator("east", 4000), l.simulator("e1", 4000), l.simulator("far", 4000).join(textGroup)
			l.awaitMembers(1)
			// Each hears its own too. A loop or a second copy would come before the next one.
			large := strings.Repeat("w", 8000)
			for _, turn := range []struct {
				from     *simulator
				to, text string
			}{
				{west, "255.255.255.255:4000", "west"}, {east, "10.0.0.15:4000", "whole LAN"}, {far, textGroup, large}, {beside, "255.255.255.255:4000", "with the relay"},
			} {
				turn.from.send(turn.to, turn.text)
				for _, s := range []*simulator{west, east, beside, far} {
					s.expect(turn.text)
				}
			}
			active.stop(syscall.SIGKILL)
			standby.await("taking over")
			far.send(textGroup, "not for the east", "welcome")
			west.expect("not for the east", "welcome")
			east.expect("welcome")
		})
}

func TestAFloodOfForgeriesStopsNothing(t *testing.T) {
	upWith(t, twoSendersAndALAN, func(t *testing.T, l testLab) {
		l.subscribe(startsWithW)
		a, b, victim := l.simulator("a", 0), l.simulator("b", 4000).join(textGroup), l.node("b").Addresses[0].Addr()
		restarted := packet.Control{
			Source: victim, Destination: packet.AllRouters, Protocol: packet.ProtoRSVP, TTL: 1, Body: (&wire.Message{Type: rsvp.Hello, Hello: wire.Hello{Instance: 1}}).Encode(1),
		}.Encode()
		for range 10 {
			l.sendRaw("c", slices.Repeat([]packet.IPv4{restarted}, 1000)...)
			a.send(textGroup, "not", "wanted")
			b.expect("wanted")
		}
		eventually(t, "all to be counted", func() bool { return l.stats("r").Refused.Forged == 10_000 })
	})
}
