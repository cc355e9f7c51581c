package rti

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// batchSize is the most datagrams in one system call.
const batchSize = 64

// multicast is the real network. holding_linux.go has its groups and filters, and interface_linux.go its interface.
type multicast struct {
	life    context.Context
	log     *slog.Logger
	receive func([][]byte)
	// daemon is the socket of the host's AFSP daemon, or empty if it has none.
	daemon   string
	attached atomic.Pointer[attachment]

	// batch has the datagrams that await a flush, whose bytes are in queued. The node's lock guards both.
	batch  *sock.Batch
	queued [batchSize]queuedDatagram

	mu sync.Mutex
	// joined are the groups that this host receives, and declared those for which it has declared a region.
	joined   holdings
	declared holdings
}

type queuedDatagram struct {
	to    netip.AddrPort
	bytes []byte
}

func openMulticast(
	life context.Context, options Options, local net.Addr, receive func([][]byte), log *slog.Logger,
) (network, error) {
	m := &multicast{
		life:     life,
		log:      log,
		receive:  receive,
		daemon:   ctl.Socket(options.Socket, ctl.HostDaemon),
		batch:    sock.NewBatch(batchSize),
		joined:   holdings{},
		declared: holdings{},
	}
	status, err := ctl.Ask[ctl.HostStatus](life, m.daemon, ctl.Request{Op: ctl.OpStatus})
	if err != nil {
		m.daemon = ""
		log.Info("routers will not filter for this host: " + err.Error())
	}
	name := cmp.Or(options.Interface, status.Interface, interfaceWith(local))
	on, err := net.InterfaceByName(name)
	if err != nil {
		return nil, fmt.Errorf("there is no interface %.64q for multicast; give --iface", name)
	}
	first, err := attach(on)
	if err != nil {
		return nil, err
	}
	m.attached.Store(first)
	go func() {
		m.followInterface(name)
		m.attached.Load().close()
		m.arrange(core.Interest{})
	}()
	return m, nil
}

func (m *multicast) send(to netip.AddrPort, datagram []byte) {
	next := &m.queued[m.batch.Len()]
	next.to = to
	next.bytes = append(next.bytes[:0], datagram...)
	full := m.batch.AddTo(to, next.bytes)
	if full {
		m.flush()
	}
}

// flush waits for room only if there is none.
func (m *multicast) flush() {
	sender := m.attached.Load().sender
	sender.SendBatch(m.batch, func(unsent int) {
		_ = sender.Send(m.queued[unsent].bytes, m.queued[unsent].to) // It is best effort.
	})
}

// receiveAll returns once the socket is closed.
func (m *multicast) receiveAll(socket *sock.Member) {
	batch := sock.NewBatch(batchSize)
	buffers := slices.Collect(slices.Chunk(make([]byte, batchSize*packet.MTU), packet.MTU))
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
