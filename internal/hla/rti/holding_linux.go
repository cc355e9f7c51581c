package rti

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
)

const (
	// linger keeps a group for what was already on its way there.
	linger = time.Second
	// joinTime is more than a kernel and a few routers take over a plain join.
	joinTime = 50 * time.Millisecond
	// arrangeTime is the longest that a federation waits for one host's routers.
	arrangeTime = 3 * time.Second
)

// A holding is a group that is joined, or one that a region is declared for.
type holding struct {
	group netip.AddrPort
	// op says which of the two it is.
	op string

	// The network's lock guards the next three. wished is the filter or the region that should be in force.
	wished string
	// failed says that the wish must be made again.
	failed bool
	// expiry is set while the group lingers.
	expiry *time.Timer

	// changing guards the rest, and is held while routers are asked.
	changing sync.Mutex
	socket   *sock.Member
	lease    *ctl.Lease
	closed   bool
}

type holdings map[netip.AddrPort]*holding

func (m *multicast) arrange(interest core.Interest) {
	var changes sync.WaitGroup
	m.startChanges(&changes, interest)
	finished := make(chan struct{})
	go func() {
		changes.Wait()
		close(finished)
	}()
	select {
	case <-finished:
	case <-time.After(arrangeTime):
		m.log.Warn("the routers are slow to confirm a filter; updates may be missed until they do")
	}
}

func (m *multicast) startChanges(changes *sync.WaitGroup, interest core.Interest) {
	filters := map[netip.AddrPort]string{}
	for group := range interest.Join {
		filters[group] = interest.Filter
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.holdOnly(changes, m.joined, filters, ctl.OpSubscribe)
	m.holdOnly(changes, m.declared, interest.Regions, ctl.OpAnnounce)
	// A group that lingers has the new filter too, or it would bring what is no longer wanted.
	for _, h := range m.joined {
		if h.expiry != nil {
			m.wish(changes, h, cmp.Or(interest.Filter, "false"))
		}
	}
}

// holdOnly gives the wanted groups their expressions, and lets the others linger.
func (m *multicast) holdOnly(changes *sync.WaitGroup, held holdings, wanted map[netip.AddrPort]string, op string) {
	for group, h := range held {
		if _, stays := wanted[group]; !stays && h.expiry == nil {
			h.expiry = time.AfterFunc(linger, func() { m.expire(held, h) })
		}
	}
	for group, expression := range wanted {
		h := held[group]
		if h == nil || !h.stopExpiry() {
			h = &holding{group: group, op: op}
			held[group] = h
		}
		m.wish(changes, h, expression)
	}
}

// stopExpiry reports whether it was in time.
func (h *holding) stopExpiry() bool {
	inTime := h.expiry == nil || h.expiry.Stop()
	h.expiry = nil
	return inTime
}

// wish starts to put an expression in force, unless it is already. It needs the network locked.
func (m *multicast) wish(changes *sync.WaitGroup, h *holding, expression string) {
	if h.wished == expression && !h.failed {
		return
	}
	h.wished = expression
	h.failed = false
	changes.Go(func() { m.noteFailure(h, m.putInForce(h)) })
}

func (m *multicast) noteFailure(h *holding, err error) {
	if err == nil || m.life.Err() != nil {
		return
	}
	m.log.Warn(fmt.Sprintf("the group %v: %v", h.group, err))
	m.mu.Lock()
	defer m.mu.Unlock()
	h.failed = true
}

// putInForce joins even if the filter is refused, since that host then gets everything.
func (m *multicast) putInForce(h *holding) error {
	h.changing.Lock()
	defer h.changing.Unlock()
	if h.closed {
		return nil
	}
	err := m.tellDaemon(h)
	if h.op != ctl.OpSubscribe || h.socket != nil {
		return err
	}
	err = cmp.Or(m.join(h), err)
	if h.lease == nil {
		time.Sleep(joinTime)
	}
	return err
}

// tellDaemon gives the AFSP daemon, if there is one, the newest wish.
func (m *multicast) tellDaemon(h *holding) (err error) {
	m.mu.Lock()
	expression := h.wished
	m.mu.Unlock()
	switch {
	case h.lease != nil:
		err = h.lease.Change(m.life, expression)
		if err != nil {
			// The daemon keeps the old filter if it refuses the new, and that may be too narrow.
			err = errors.Join(err, h.lease.Change(m.life, "true"))
		}
	case m.daemon != "":
		request := ctl.Request{Op: h.op, Declared: core.HeaderSpace(h.group), Expression: expression}
		h.lease, err = ctl.Hold(m.life, m.daemon, request)
	}
	return err
}

// join keeps no socket if it fails, so that the next try starts afresh.
func (m *multicast) join(h *holding) error {
	socket, err := sock.Listen(m.attached.Load().on, h.group)
	if err != nil {
		return err
	}
	if err := socket.Join(); err != nil {
		socket.Close()
		return err
	}
	h.socket = socket
	go m.receiveAll(socket)
	return nil
}

// rejoin moves a membership to the interface of now. The daemon moves the filter.
func (m *multicast) rejoin(h *holding) error {
	h.changing.Lock()
	defer h.changing.Unlock()
	if h.closed {
		return nil
	}
	h.leave()
	return m.join(h)
}

func (h *holding) leave() {
	if h.socket != nil {
		h.socket.Close()
		h.socket = nil
	}
}

func (m *multicast) expire(held holdings, h *holding) {
	m.mu.Lock()
	if held[h.group] == h {
		delete(held, h.group)
	}
	m.mu.Unlock()
	h.changing.Lock()
	defer h.changing.Unlock()
	h.closed = true
	h.leave()
	if h.lease != nil {
		h.lease.Close()
	}
}
