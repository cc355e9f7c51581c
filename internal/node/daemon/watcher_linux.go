package daemon

import (
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/node/relay"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A watcher tracks the entities of one space on one interface.
// It has a driver of its own, so that a report that changes nothing never holds up the protocols.
type watcher struct {
	driver  driver
	tracker *follow.Tracker
	latest  atomic.Pointer[follow.View]

	target follow.Target
	group  netip.AddrPort
	// isLocal says whether a multicast source is on the link. It is nil if every source that the tap gives will do.
	isLocal func(source netip.Addr) bool

	// tap is nil while there is no interface. The daemon's driver guards it and ifindex.
	tap     *sock.GroupTap
	ifindex int
}

// newWatcher returns one with no interface. It calls changed, with no lock held, after each change of its view.
func newWatcher(target follow.Target, group netip.AddrPort, changed func()) *watcher {
	w := &watcher{tracker: follow.NewTracker(target), target: target, group: group}
	w.latest.Store(&follow.View{})
	advance := func(now time.Duration) {
		if w.tracker.Advance(now) {
			view := w.tracker.View()
			w.latest.Store(&view)
			go changed()
		}
	}
	w.driver.start(advance, func(time.Duration) time.Duration { return w.tracker.Next() })
	return w
}

func (w *watcher) view() follow.View { return *w.latest.Load() }

// selectionOn selects what leaves an interface from one of the given addresses.
func (w *watcher) selectionOn(ifindex int, addresses []netlink.Addr) sock.Selection {
	selection := sock.Selection{Group: w.group}
	for _, address := range addresses {
		selection.Own = append(selection.Own, toAddr(address.IP))
		if configured := toAddr(address.Broadcast); address.LinkIndex == ifindex && configured.Is4() {
			selection.Broadcasts = append(selection.Broadcasts, configured)
		}
	}
	for _, subnet := range addressesOf(ifindex, addresses) {
		selection.Broadcasts = append(selection.Broadcasts, relay.BroadcastOf(subnet))
	}
	return selection
}

// attach moves the watcher to an interface, or to none if the index is zero. Its entities stay.
func (w *watcher) attach(ifindex int, selection sock.Selection) error {
	if w.tap != nil && w.ifindex == ifindex && !w.tap.InterfaceIsGone() {
		return w.tap.Select(selection)
	}
	w.detach()
	if ifindex == 0 {
		return nil
	}
	tap, err := sock.TapGroupOn(ifindex, selection)
	if err != nil {
		return err
	}
	w.tap = tap
	w.ifindex = ifindex
	go w.read(tap)
	return nil
}

// detach does not wait, since the kernel takes a while to close a packet socket.
func (w *watcher) detach() {
	if w.tap != nil {
		go w.tap.Close()
		w.tap = nil
	}
}

func (w *watcher) close() {
	w.detach()
	w.driver.stop()
}

// read returns when the tap is closed.
func (w *watcher) read(tap *sock.GroupTap) {
	var assembler follow.Assembler
	buffer := make([]byte, packet.MaxMTU)
	for {
		raw, _, err := tap.Read(buffer)
		if err != nil && !sock.Transient(err) {
			return
		}
		p, err := packet.Parse(raw)
		if err != nil || !w.takesFrom(p) {
			continue
		}
		datagram, isWhole := assembler.Add(time.Since(w.driver.started), p)
		// A relay's copy is of an entity that is simulated somewhere else.
		isRelayed := datagram.Source.Port() == relay.Port && !w.target.IsNamed
		if isWhole && !isRelayed && datagram.Port == w.group.Port() {
			w.driver.step(func(now time.Duration) { w.tracker.Observe(now, datagram.Payload) })
		}
	}
}

// takesFrom takes any broadcast, since no router forwards one.
func (w *watcher) takesFrom(p packet.IPv4) bool {
	return w.isLocal == nil || p.Destination() != w.group.Addr() || w.isLocal(p.Source())
}
