package live

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// A host's datagrams take their UDP source ports in turn. That tells apart two
// with the same bytes, and leaves the payload alone.
const (
	firstPort = 1024
	portCount = 64000
)

type sender struct {
	socket  sock.Sender
	address netip.Addr
	// sends are the host's datagrams in order, of which so many have been sent.
	sends []int
	sent  atomic.Int64
	// fragmented gives the datagram of each IP identifier, once its first fragment has crossed an impaired link.
	fragmented map[uint16]int
}

func (r *run) openSenders() error {
	for _, declared := range r.Senders {
		if r.senders[declared.Host] != nil {
			continue
		}
		end := network.Interface{Node: declared.Host}
		s := &sender{address: r.Network.Address(end), fragmented: map[uint16]int{}}
		err := r.lab.Namespace(declared.Host).Do(func() (err error) {
			s.socket, err = sock.NewRawSender(r.lab.Interface(end))
			return err
		})
		if err != nil {
			return err
		}
		r.senders[declared.Host], r.cleanups = s, append(r.cleanups, s.socket.Close)
	}
	for id, send := range r.Sends {
		s := r.senders[r.Senders[send.Sender].Host]
		s.sends = append(s.sends, id)
	}
	return nil
}

func (r *run) announce(ctx context.Context) error {
	for _, s := range r.Senders {
		for _, space := range s.Spaces {
			lease, err := ctl.Hold(ctx, r.lab.Socket(s.Host), ctl.Request{Op: ctl.OpAnnounce, Space: r.Spaces[space].Name, Expression: s.RegionText})
			if err != nil {
				return err
			}
			r.cleanups = append(r.cleanups, lease.Close)
		}
	}
	return nil
}

func (r *run) send(id int) error {
	send := r.Sends[id]
	declared := r.Senders[send.Sender]
	s := r.senders[declared.Host]
	r.ledger.Sent(id, r.now())
	from := netip.AddrPortFrom(s.address, uint16(firstPort+(s.sent.Add(1)-1)%portCount))
	for _, space := range r.SpacesOf(id) {
		group := r.Spaces[space].Group
		if err := s.socket.Send(packet.UDP(from, group, send.Payload()), group); len(r.Faults) > 0 && (errors.Is(err, unix.ENETUNREACH) || errors.Is(err, unix.ENETDOWN)) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s could not send: %w", r.Network.Nodes[declared.Host].Name, err)
		}
		mtu := r.lab.MTU(r.Network.HostLink(declared.Host))
		packets, size := packet.OnWire(send.Size(), mtu)
		r.ledger.Link(network.Interface{Node: declared.Host}).Add(datapath.Traffic{Packets: uint64(packets), Bytes: uint64(size)})
		r.note(r.now(), ledger.Bucket{Bytes: uint64(size)})
	}
	return nil
}

// identify finds a datagram by its source and its bytes. Where ports have come
// round and the bytes are the same, it is the earliest recent one not yet seen.
func (r *run) identify(from netip.AddrPort, space int, payload []byte, seen func(id int) bool) (id int, found bool) {
	s := r.senderAt(from.Addr())
	if s == nil || from.Port() < firstPort {
		return 0, false
	}
	for turn, sent := int(from.Port()-firstPort), int(s.sent.Load()); turn < sent; turn += portCount {
		send := &r.Sends[s.sends[turn]]
		if slices.Contains(r.SpacesOf(s.sends[turn]), space) && bytes.Equal(send.Payload(), payload) {
			if id, found = s.sends[turn], true; !seen(id) && sent-turn <= 4*portCount {
				break
			}
		}
	}
	return id, found
}

func (r *run) senderAt(address netip.Addr) *sender {
	if link := r.Network.LinkOf(address); link >= 0 {
		for _, end := range r.Network.Links[link].Interfaces {
			if s := r.senders[end.Node]; s != nil && s.address == address {
				return s
			}
		}
	}
	return nil
}

// datagramOf finds the latest datagram with a packet's source port.
func (r *run) datagramOf(p packet.IPv4) (id int, found bool) {
	s := r.senderAt(p.Source())
	if s == nil || p.Protocol() != packet.ProtoUDP || len(p.Body()) == 0 {
		return 0, false
	}
	if !p.StartsDatagram() {
		id, found = s.fragmented[p.ID()]
		return id, found
	}
	turn, sent := int(binary.BigEndian.Uint16(p.Body()))-firstPort, int(s.sent.Load())
	if turn < 0 || turn >= sent {
		return 0, false
	}
	if id = s.sends[turn+(sent-1-turn)/portCount*portCount]; p.IsFragment() {
		s.fragmented[p.ID()] = id
	}
	return id, true
}
