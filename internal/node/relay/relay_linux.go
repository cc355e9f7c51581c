package relay

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// Options say what to relay.
type Options struct {
	On            *net.Interface
	Group         netip.AddrPort
	BroadcastPort uint16
	Log           *slog.Logger
	// Ready is called once this relay or another is known to be active.
	Ready func()
}

type relay struct {
	Options
	own       netip.Prefix
	broadcast netip.Addr
	started   time.Time

	fromGroup, beacons *sock.Member
	out                sock.Sender
	// frames is set where the relay's own host must not hear its broadcasts.
	frames *sock.Wire
	lastID uint16

	mu       sync.Mutex
	election *election
}

var everyone = netip.AddrFrom4([4]byte{255, 255, 255, 255})

// runAt relays from one address of the interface, until ctx ends.
func runAt(ctx context.Context, options Options, own netip.Prefix) (err error) {
	r := &relay{
		Options:   options,
		own:       own,
		broadcast: BroadcastOf(own),
		started:   time.Now(),
		election:  newElection(options.Group, options.BroadcastPort, rand.Uint64()),
	}
	var workers sync.WaitGroup
	defer workers.Wait()
	if r.out, err = sock.NewBroadcaster(r.On, netip.AddrPortFrom(r.own.Addr(), Port)); err != nil {
		return err
	}
	defer r.out.Close()
	if r.beacons, err = sock.ListenBroadcast(r.On, netip.AddrPortFrom(r.broadcast, Port)); err != nil {
		return err
	}
	defer r.beacons.Close()
	for _, address := range slices.Compact([]netip.Addr{r.broadcast, everyone}) {
		fromLAN, err := sock.ListenBroadcast(r.On, netip.AddrPortFrom(address, r.BroadcastPort))
		if err != nil {
			return fmt.Errorf("UDP port %d: %w; a program on this host must share it, or the relay must run on another", r.BroadcastPort, err)
		}
		defer fromLAN.Close()
		workers.Go(func() { r.copy(fromLAN, func(payload []byte) error { return r.out.Send(payload, r.Group) }) })
	}
	if r.fromGroup, err = sock.Listen(r.On, r.Group); err != nil {
		return err
	}
	defer r.fromGroup.Close()
	// A program here that listens on the group's port hears the group itself, since this host has joined it.
	if r.BroadcastPort == r.Group.Port() {
		if r.frames, err = sock.NewWireSender(); err != nil {
			r.frames = nil
			r.Log.Warn("without root, a simulator on this host gets each datagram of the group twice")
		} else {
			defer r.frames.Close()
		}
	}
	if err := r.fromGroup.Join(); err != nil {
		return err
	}

	workers.Go(func() { r.copy(r.fromGroup, r.toLAN) })
	workers.Go(r.hearBeacons)
	r.sendBeacons(ctx)
	return nil
}

// BroadcastOf returns a subnet's broadcast address, or the limited one if the subnet is too small to have its own.
func BroadcastOf(subnet netip.Prefix) netip.Addr {
	const longestWithBroadcast = 30
	if subnet.Bits() > longestWithBroadcast {
		return everyone
	}
	last := subnet.Addr().As4()
	for bit := subnet.Bits(); bit < subnet.Addr().BitLen(); bit++ {
		last[bit/8] |= 0x80 >> (bit % 8)
	}
	return netip.AddrFrom4(last)
}

func (r *relay) active() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.election.active
}

// copy passes on all but what a relay on this LAN has sent.
func (r *relay) copy(from *sock.Member, send func([]byte) error) {
	failing := false
	for buffer := make([]byte, packet.MaxPayload); ; {
		payload, source, err := from.Read(buffer)
		if err != nil && !sock.Transient(err) {
			return
		}
		if err != nil || source.Port() == Port && r.own.Contains(source.Addr()) || !r.active() {
			continue
		}
		if err = send(payload); err != nil && !failing {
			r.Log.Warn("datagrams are being lost: " + err.Error())
		}
		failing = err != nil
	}
}

func (r *relay) toLAN(payload []byte) error {
	to := netip.AddrPortFrom(r.broadcast, r.BroadcastPort)
	if r.frames == nil {
		return r.out.Send(payload, to)
	}
	var mac [6]byte
	copy(mac[:], r.On.HardwareAddr)
	r.lastID++
	for _, p := range packet.Datagram(netip.AddrPortFrom(r.own.Addr(), Port), to, r.lastID, payload) {
		if err := r.frames.Send(packet.Frame(everyStation, mac, p), r.On.Index); err != nil {
			return err
		}
	}
	return nil
}

func (r *relay) hearBeacons() {
	for buffer := make([]byte, 64); ; {
		beacon, _, err := r.beacons.Read(buffer)
		if err != nil && !sock.Transient(err) {
			return
		}
		r.mu.Lock()
		r.election.hear(time.Since(r.started), beacon)
		r.mu.Unlock()
	}
}

func (r *relay) sendBeacons(ctx context.Context) {
	ticks := time.NewTicker(beaconGap)
	defer ticks.Stop()
	for ready, was := false, false; ctx.Err() == nil; <-ticks.C {
		r.mu.Lock()
		now := time.Since(r.started)
		beacon, active := r.election.tick(now), r.election.active
		r.mu.Unlock()
		_ = r.out.Send(beacon, netip.AddrPortFrom(r.broadcast, Port)) // the link may be down
		if now < silence {
			continue
		}
		if !active && (was || !ready) {
			r.Log.Info("standing by for another relay on this LAN")
		} else if active && !was && ready {
			r.Log.Info("taking over")
		}
		if was = active; !ready {
			ready = true
			r.Ready()
		}
	}
}
