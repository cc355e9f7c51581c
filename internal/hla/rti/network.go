package rti

import (
	"context"
	"log/slog"
	"net"
	"net/netip"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/link"
)

// A network carries best-effort messages between hosts.
type network interface {
	// arrange returns once the interest is in force, or it has given up waiting.
	arrange(core.Interest)
	// send may keep a datagram until flush. Both are called with the node locked.
	send(to netip.AddrPort, datagram []byte)
	flush()
}

// A networkOpener takes this host's address toward the coordinator, and a function for the datagrams that come.
type networkOpener func(
	life context.Context, options Options, local net.Addr, receive func([][]byte), log *slog.Logger,
) (network, error)

// A seal must fit the room that a datagram leaves for it.
const _ = uint(core.TrailerRoom - link.SealSize)

func (n *node) startNetwork(local net.Addr) error {
	open := n.options.openNetwork
	if open == nil {
		open = openMulticast
	}
	opened, err := open(n.life, n.options, local, n.receiveDatagrams, n.log)
	if err != nil {
		return err
	}
	n.lock()
	defer n.unlock()
	n.network = opened
	if n.secret != nil {
		n.sealer = link.NewSealer(*n.secret, n.id)
	} else if !n.options.Isolated {
		n.log.Warn("this RTI has no keys, so anyone who can reach it can pose as another RTI; give each --config")
	}
	n.workers.Go(n.arrangeNetwork)
	return nil
}

// Confirm is for core.Driver.
func (n *node) Confirm() {
	if n.network == nil {
		n.confirmsAtOnce = true
		return
	}
	select {
	case n.unconfirmed <- struct{}{}:
	default:
	}
}

// arrangeNetwork keeps the groups and filters in step with the log.
func (n *node) arrangeNetwork() {
	for {
		select {
		case <-n.life.Done():
			return
		case <-n.unconfirmed:
		}
		n.lock()
		index := n.host.Applied()
		interest := n.host.Interest()
		n.unlock()
		n.network.arrange(interest)
		n.change(func() { n.reportInForce(index) })
	}
}

// Multicast is for core.Driver.
func (n *node) Multicast(group netip.AddrPort, datagram []byte) {
	if n.sealer != nil {
		n.sealed = n.sealer.Seal(append(n.sealed[:0], datagram...))
		datagram = n.sealed
	}
	n.network.send(group, datagram)
}

func (n *node) receiveDatagrams(datagrams [][]byte) {
	n.lock()
	defer n.unlock()
	for _, datagram := range datagrams {
		genuine := true
		if n.sealer != nil {
			datagram, genuine = n.sealer.Open(datagram)
		}
		if genuine {
			n.host.ReceiveDatagram(datagram)
		}
	}
}
