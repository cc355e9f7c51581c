package rti

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

const (
	// linger keeps a group for what was already on its way there.
	linger = time.Second
	// joinTime is more than a kernel and a few routers take over a plain join.
	joinTime = 50 * time.Millisecond
	// arrangeTime is the longest that a federation waits for one host's routers.
	arrangeTime = 3 * time.Second
	batchSize   = 64
)

// multicast is the real network.
type multicast struct {
	life    context.Context
	log     *slog.Logger
	on      *net.Interface
	sender  sock.Sender
	receive func([][]byte)
	// batch has the datagrams that await a flush, whose bytes are in queued.
	batch  *sock.Batch
	queued [batchSize]struct {
		to       netip.AddrPort
		datagram []byte
	}
	// daemon is the socket of the host's AFSP daemon, or empty if it has none.
	daemon string

	mu               sync.Mutex
	joined, declared map[netip.AddrPort]*holding
}

// A holding is a group that is joined, or one that a region is declared for.
type holding struct {
	// These are under the network's lock. expiry is set while the group lingers, and failed if the wish must be made again.
	wished string
	failed bool
	expiry *time.Timer

	changing sync.Mutex
	socket   *sock.Member
	lease    *ctl.Lease
	closed   bool
}

func interfaceWith(local net.Addr) string {
	address, _ := netip.ParseAddrPort(local.String())
	all, _ := net.Interfaces() // the caller says what is missing
	for _, on := range all {
		if own, _ := on.Addrs(); slices.ContainsFunc(own, func(a net.Addr) bool {
			prefix, _ := netip.ParsePrefix(a.String())
			return prefix.Addr() == address.Addr()
		}) {
			return on.Name
		}
	}
	return ""
}

func openMulticast(life context.Context, options Options, local net.Addr, receive func([][]byte), log *slog.Logger) (_ network, err error) {
	m := &multicast{life: life, log: log, receive: receive, batch: sock.NewBatch(batchSize), daemon: ctl.Socket(options.Socket, ctl.HostDaemon)}
	m.joined, m.declared = map[netip.AddrPort]*holding{}, map[netip.AddrPort]*holding{}
	status, err := ctl.Ask[ctl.HostStatus](life, m.daemon, ctl.Request{Op: ctl.OpStatus})
	if err != nil {
		m.daemon = ""
		log.Info("routers will not filter for this host: " + err.Error())
	}
	name := cmp.Or(options.Interface, status.Interface, interfaceWith(local))
	if m.on, err = net.InterfaceByName(name); err != nil {
		return nil, fmt.Errorf("there is no interface %.64q for multicast; give --iface", name)
	}
	if m.sender, err = sock.NewBroadcaster(m.on, netip.AddrPortFrom(netip.IPv4Unspecified(), 0)); err != nil {
		return nil, err
	}
	context.AfterFunc(life, func() { m.sender.Close(); m.arrange(core.Interest{}) })
	return m, nil
}

func (m *multicast) send(to netip.AddrPort, datagram []byte) {
	q := &m.queued[m.batch.Len()]
	if q.to, q.datagram = to, append(q.datagram[:0], datagram...); m.batch.AddTo(to, q.datagram) {
		m.flush()
	}
}

// flush waits for room only if there is none.
func (m *multicast) flush() {
	m.sender.SendBatch(m.batch, func(i int) { _ = m.sender.Send(m.queued[i].datagram, m.queued[i].to) }) // it is best effort
}

func (m *multicast) arrange(w core.Interest) {
	filters := map[netip.AddrPort]string{}
	for group := range w.Join {
		filters[group] = w.Filter
	}
	var changes sync.WaitGroup
	m.mu.Lock()
	m.follow(&changes, m.joined, filters, ctl.OpSubscribe)
	m.follow(&changes, m.declared, w.Regions, ctl.OpAnnounce)
	for group, h := range m.joined {
		if h.expiry != nil {
			m.wish(&changes, h, group, cmp.Or(w.Filter, "false"), ctl.OpSubscribe)
		}
	}
	m.mu.Unlock()
	finished := make(chan struct{})
	go func() { changes.Wait(); close(finished) }()
	select {
	case <-finished:
	case <-time.After(arrangeTime):
		m.log.Warn("the routers are slow to confirm a filter; updates may be missed until they do")
	}
}

func (m *multicast) follow(changes *sync.WaitGroup, held map[netip.AddrPort]*holding, wanted map[netip.AddrPort]string, op string) {
	for group, h := range held {
		if _, stays := wanted[group]; !stays && h.expiry == nil {
			h.expiry = time.AfterFunc(linger, func() { m.expire(held, group, h) })
		}
	}
	for group, expression := range wanted {
		h := held[group]
		if h == nil || h.expiry != nil && !h.expiry.Stop() {
			h = &holding{}
			held[group] = h
		}
		h.expiry = nil
		m.wish(changes, h, group, expression, op)
	}
}

func (m *multicast) wish(changes *sync.WaitGroup, h *holding, group netip.AddrPort, expression, op string) {
	if h.wished == expression && !h.failed {
		return
	}
	h.wished, h.failed = expression, false
	changes.Go(func() {
		if err := m.change(h, group, op); err != nil && m.life.Err() == nil {
			m.log.Warn(fmt.Sprintf("the group %v: %v", group, err))
			m.mu.Lock()
			defer m.mu.Unlock()
			h.failed = true
		}
	})
}

// change joins even if the filter is refused, since that host then gets everything.
func (m *multicast) change(h *holding, group netip.AddrPort, op string) (err error) {
	h.changing.Lock()
	defer h.changing.Unlock()
	m.mu.Lock()
	expression := h.wished
	m.mu.Unlock()
	switch {
	case h.closed:
		return nil
	case h.lease != nil:
		// The daemon keeps the old filter if it refuses the new, and that may be too narrow.
		if err = h.lease.Change(m.life, expression); err != nil {
			err = errors.Join(err, h.lease.Change(m.life, "true"))
		}
	case m.daemon != "":
		h.lease, err = ctl.Hold(m.life, m.daemon, ctl.Request{Op: op, Declared: core.HeaderSpace(group), Expression: expression})
	}
	if op != ctl.OpSubscribe || h.socket != nil {
		return err
	}
	socket, failure := sock.Listen(m.on, group)
	if failure != nil {
		return failure
	}
	h.socket = socket
	go m.read(socket)
	if err = cmp.Or(socket.Join(), err); h.lease == nil {
		time.Sleep(joinTime)
	}
	return err
}

func (m *multicast) read(socket *sock.Member) {
	batch, buffers := sock.NewBatch(batchSize), slices.Collect(slices.Chunk(make([]byte, batchSize*packet.MTU), packet.MTU))
	for _, buffer := range buffers {
		batch.Add(0, buffer, nil)
	}
	for {
		count, err := socket.ReadBatch(batch)
		for i := range count {
			size, _ := batch.Received(i)
			buffers[i] = buffers[i][:size]
		}
		if err == nil {
			m.receive(buffers[:count])
		} else if !sock.Transient(err) {
			return
		}
	}
}

func (m *multicast) expire(held map[netip.AddrPort]*holding, group netip.AddrPort, h *holding) {
	m.mu.Lock()
	if held[group] == h {
		delete(held, group)
	}
	m.mu.Unlock()
	h.changing.Lock()
	defer h.changing.Unlock()
	if h.closed = true; h.socket != nil {
		h.socket.Close()
	}
	if h.lease != nil {
		h.lease.Close()
	}
}
