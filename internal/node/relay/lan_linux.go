package relay

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A LAN is a gateway's interface, at one moment.
type LAN struct {
	Name  string
	Index int
	MAC   [6]byte
	MTU   int
	// Subnets has the gateway's address in each subnet. The first is the one that routers know it by.
	Subnets []netip.Prefix
	// Selection has the machine's addresses and the LAN's broadcast addresses.
	Selection sock.Selection
}

func (l *LAN) address() netip.Addr { return l.Subnets[0].Addr() }

// isCopy reports whether a relay on this LAN made a datagram of the group from a broadcast.
func (l *LAN) isCopy(source netip.AddrPort) bool {
	hasSource := func(subnet netip.Prefix) bool { return subnet.Contains(source.Addr()) }
	return source.Port() == Port && slices.ContainsFunc(l.Subnets, hasSource)
}

// broadcastSubnets has one address for each subnet that gets a broadcast of its own.
// The limited broadcast would repeat any other, so it is used only if no subnet has a broadcast address.
func (l *LAN) broadcastSubnets() []netip.Prefix {
	var chosen []netip.Prefix
	for _, subnet := range l.Subnets {
		isServed := func(other netip.Prefix) bool { return BroadcastOf(other) == BroadcastOf(subnet) }
		if BroadcastOf(subnet) != everyone && !slices.ContainsFunc(chosen, isServed) {
			chosen = append(chosen, subnet)
		}
	}
	if len(chosen) == 0 {
		return l.Subnets[:1]
	}
	return chosen
}

// lanSockets are a gateway's sockets on one interface and address. Taps hear the LAN, so a gateway binds no
// simulator's port, and hears every subnet whatever the reverse-path filter says.
type lanSockets struct {
	// broadcasts also has the machine's own multicast, unless that has another UDP port and so ownMulticast.
	broadcasts, ownMulticast, beacons *sock.GroupTap
	// udp's broadcasts reach this machine's sockets too, and those of frames do not.
	udp    sock.Sender
	frames *sock.Wire
	lastID atomic.Uint32
}

func openLANSockets(lan *LAN, group netip.AddrPort, broadcastPort uint16) (*lanSockets, error) {
	s := &lanSockets{}
	var failures [5]error
	on := &net.Interface{Index: lan.Index, Name: lan.Name}
	s.udp, failures[0] = sock.NewBroadcaster(on, netip.AddrPortFrom(lan.address(), Port))
	s.frames, failures[1] = sock.NewWireSender()
	s.broadcasts, failures[2] = sock.TapGroupOn(lan.Index, lan.selectPort(group, broadcastPort))
	s.beacons, failures[3] = sock.TapGroupOn(lan.Index, lan.selectPort(group, Port))
	if broadcastPort != group.Port() {
		s.ownMulticast, failures[4] = sock.TapGroupOn(lan.Index, lan.selectOwn(group))
	}
	if err := errors.Join(failures[:]...); err != nil {
		go s.close()
		return nil, err
	}
	return s, nil
}

func (l *LAN) selectPort(group netip.AddrPort, port uint16) sock.Selection {
	selection := l.Selection
	selection.Group = netip.AddrPortFrom(group.Addr(), port)
	selection.WithArrivals = true
	return selection
}

func (l *LAN) selectOwn(group netip.AddrPort) sock.Selection {
	return sock.Selection{Group: group, Own: l.Selection.Own}
}

// reselect follows a change of the machine's other addresses.
func (s *lanSockets) reselect(lan *LAN, group netip.AddrPort, broadcastPort uint16) error {
	err := errors.Join(
		s.broadcasts.Select(lan.selectPort(group, broadcastPort)),
		s.beacons.Select(lan.selectPort(group, Port)),
	)
	if s.ownMulticast != nil {
		err = errors.Join(err, s.ownMulticast.Select(lan.selectOwn(group)))
	}
	return err
}

func (s *lanSockets) close() {
	for _, tap := range []*sock.GroupTap{s.broadcasts, s.ownMulticast, s.beacons} {
		if tap != nil {
			go tap.Close() // The kernel takes a while to close each packet socket.
		}
	}
	if s.udp.Socket != nil {
		s.udp.Close()
	}
	if s.frames != nil && s.frames.Socket != nil {
		s.frames.Close()
	}
}

// broadcast sends a payload to each subnet, from the gateway's address there. It returns how many subnets got it.
func (s *lanSockets) broadcast(lan *LAN, payload []byte, port uint16, toMachineToo bool) (sent int, err error) {
	for _, subnet := range lan.broadcastSubnets() {
		to := netip.AddrPortFrom(BroadcastOf(subnet), port)
		var failure error
		if toMachineToo && subnet.Addr() == lan.address() {
			failure = s.udp.Send(payload, to)
		} else {
			failure = s.sendFrames(lan, netip.AddrPortFrom(subnet.Addr(), Port), to, payload)
		}
		if failure == nil {
			sent++
		}
		err = errors.Join(err, failure)
	}
	return sent, err
}

func (s *lanSockets) sendFrames(lan *LAN, from, to netip.AddrPort, payload []byte) error {
	for _, p := range packet.DatagramFor(lan.MTU, from, to, s.nextID(), payload) {
		if err := s.frames.Send(packet.Frame(everyStation, lan.MAC, p), lan.Index); err != nil {
			return err
		}
	}
	return nil
}

func (s *lanSockets) nextID() uint16 { return uint16(s.lastID.Add(1)) }

var everyStation = [6]byte{255, 255, 255, 255, 255, 255}
