package emu

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// A host stands for a kernel, an AFSP daemon, and the programs that send and receive.
type host struct {
	*dense
	// index is the host's node in the network.
	index   int
	address netip.Addr
	outbox  packet.Outbox
	random  *rand.Rand
	igmp    *igmp.Host
	afsp    *signal.Host

	// sockets holds the receiving socket for each space.
	sockets map[int]*socket
	// fragments holds the pieces that have arrived of each incomplete datagram.
	fragments map[int32][]piece
	// announced lists the host's senders, so that they can be announced again after a restart.
	announced []scenario.Sender
}

// A socket is one receiver's membership of one space's group.
type socket struct {
	// row is the receiver's index in the scenario.
	row   int
	space int
	// interest is the number of the receiver's current interest.
	interest int
	// joined says that the host has joined the group by IGMP.
	joined bool
	// confirmed says that AFSP has confirmed the current interest.
	confirmed bool
	// subscription is nil while the socket has no filter.
	subscription *signal.Subscription
}

func newHost(d *dense, index int) *host {
	h := &host{
		dense:     d,
		index:     index,
		address:   d.Network.Address(network.Interface{Node: index}),
		random:    seed.Stream(d.Seed, "node", d.Network.Nodes[index].Name),
		sockets:   map[int]*socket{},
		fragments: map[int32][]piece{},
	}
	h.igmp = igmp.NewHost(&h.outbox, h.random, h.address)
	h.igmp.SetMTU(h.mtu())
	h.restart()
	return h
}

func (h *host) prefix() netip.Prefix { return h.Network.Nodes[h.index].Ports[0].Prefix }

// restart replaces the AFSP daemon, and has every program tell the new daemon what it told the old one.
// IGMP belongs to the kernel, so it carries on.
func (h *host) restart() {
	keys := auth.NewRing(h.hostKeys[h.index])
	h.afsp = signal.NewHost(h.now, &h.outbox, h.random, keys, h.prefix(), h.reporter(h.index))
	h.afsp.SetMTU(h.mtu())
	for _, space := range slices.Sorted(maps.Keys(h.sockets)) {
		if s := h.sockets[space]; s.subscription != nil {
			s.subscription = nil
			h.subscribe(s)
		}
	}
	announced := h.announced
	h.announced = nil
	for _, sender := range announced {
		h.announce(sender)
	}
}

func (h *host) plug(_ int, up bool) {
	if up {
		h.afsp.Replug(h.now, h.prefix())
		h.igmp.Replug(h.now)
	}
}

func (h *host) announce(sender scenario.Sender) {
	h.announced = append(h.announced, sender)
	for _, space := range sender.Spaces {
		h.afsp.Announce(h.now, h.Spaces[space].Group, h.Region(sender))
	}
}

// setInterest moves a receiver to the interest with a number. It joins the new groups before it leaves the old ones.
func (h *host) setInterest(row, number int) {
	spaces := h.Receivers[row].SpacesAt(number)
	for _, space := range spaces {
		if h.sockets[space] == nil {
			h.sockets[space] = &socket{row: row, space: space}
		}
		h.updateSocket(h.sockets[space], number, true)
	}
	for _, space := range h.Receivers[row].SpacesAt(max(0, number-1)) {
		if !slices.Contains(spaces, space) {
			h.updateSocket(h.sockets[space], number, false)
		}
	}
}

// updateSocket gives a socket an interest, and joins or leaves its group. It sets a filter before the join and
// drops it after the leave, so that the host is never taken for a member that does not signal.
func (h *host) updateSocket(s *socket, interest int, join bool) {
	s.interest = interest
	s.confirmed = false
	hasFilter := join && h.Signals() && len(h.Receivers[s.row].Interests[interest].Filters) > 0
	if hasFilter {
		h.subscribe(s)
	}
	group := h.Spaces[s.space].Group.Addr()
	switch {
	case join && !s.joined:
		h.igmp.Join(h.now, group)
	case s.joined && !join:
		h.igmp.Leave(h.now, group)
	}
	s.joined = join
	if !hasFilter && s.subscription != nil {
		h.afsp.Unsubscribe(s.subscription)
		s.subscription = nil
	}
}

// subscribe asks AFSP for the filter of a socket's current interest, and tells the ledger when that is in force.
func (h *host) subscribe(s *socket) {
	if s.subscription == nil {
		space := &h.Spaces[s.space]
		var err error
		s.subscription, err = h.afsp.Subscribe(space.Group, space.Layout)
		if err != nil {
			h.reporter(h.index)(err)
			return
		}
	}
	interest := s.interest
	h.unconfirmed++
	h.afsp.Change(s.subscription, h.Receivers[s.row].Interests[interest].Terms(), func(err error) {
		h.unconfirmed--
		// A restart asks for a confirmed interest again. Recording that too would excuse all the misses in between.
		if err != nil || s.confirmed {
			return
		}
		s.confirmed = interest == s.interest
		h.ledger.InForce(s.row, interest, h.now-h.zero)
	})
	h.afsp.Flush(h.now)
}

func (h *host) receive(_ int, f frame) {
	switch f.send {
	case stranger:
		// No receiver of the scenario wants a partner's own data.
	case control:
		h.receiveControl(packet.ControlOf(0, f.packet))
	default:
		h.receiveData(f)
	}
}

func (h *host) receiveControl(c packet.Control) {
	isForThisHost := c.Destination == h.address || c.Destination == packet.AllHosts || h.igmp.Joined(c.Destination)
	if !isForThisHost {
		return
	}
	switch c.Protocol {
	case packet.ProtoIGMP:
		h.igmp.Receive(h.now, c)
	case packet.ProtoRSVP:
		if err := h.afsp.Receive(h.now, c); err != nil {
			h.reporter(h.index)(err)
		}
	}
}

// receiveData hands a datagram to the socket that has joined its group, once all its fragments have arrived.
func (h *host) receiveData(f frame) {
	udpPort, payload, _ := f.packet.UDP()
	space, known := h.spaceOf[netip.AddrPortFrom(f.packet.Destination(), udpPort)]
	isOfScenario := f.send >= 0
	if isOfScenario && f.packet.IsFragment() {
		// Only the first fragment has a UDP header, so the scenario must say which space this is.
		space, known = h.SpacesOf(int(f.send))[0], true
	}
	s := h.sockets[space]
	if !known || s == nil || !s.joined {
		return
	}
	if isOfScenario && !slices.Contains(h.SpacesOf(int(f.send)), space) {
		return
	}
	if f.packet.IsFragment() && !h.reassemble(f) {
		return
	}
	h.arrive(s.row, space, f.send, payload)
}

func (h *host) advance() {
	h.igmp.Advance(h.now)
	h.afsp.Advance(h.now)
}

func (h *host) flush() time.Duration {
	h.afsp.Flush(h.now)
	h.sendControl(h.index, h.outbox.Take())
	return min(h.igmp.Next(), h.afsp.Next())
}
