package rti

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/node/sock"
)

// interfaceGap is how often an RTI looks whether its interface has been made again.
const interfaceGap = 250 * time.Millisecond

// An attachment is the interface for multicast, with the sockets that last as long as it does.
type attachment struct {
	on     *net.Interface
	sender sock.Sender
	// witness is nil without CAP_NET_RAW. A new interface is then known only by a new index.
	witness *sock.Witness
}

func attach(on *net.Interface) (*attachment, error) {
	sender, err := sock.NewBroadcaster(on, netip.AddrPortFrom(netip.IPv4Unspecified(), 0))
	if err != nil {
		return nil, err
	}
	witness, _ := sock.NewWitness(on.Index)
	return &attachment{on: on, sender: sender, witness: witness}, nil
}

func (a *attachment) close() {
	a.sender.Close()
	if a.witness != nil {
		a.witness.Close()
	}
}

// successor is the interface that has taken this one's name, or nil.
func (a *attachment) successor(name string) *net.Interface {
	if a.witness != nil && !a.witness.InterfaceIsGone() {
		return nil
	}
	on, err := net.InterfaceByName(name)
	if err != nil || a.witness == nil && on.Index == a.on.Index {
		return nil
	}
	return on
}

// followInterface returns when the RTI ends.
func (m *multicast) followInterface(name string) {
	ticker := time.NewTicker(interfaceGap)
	defer ticker.Stop()
	for {
		select {
		case <-m.life.Done():
			return
		case <-ticker.C:
		}
		if on := m.attached.Load().successor(name); on != nil {
			m.moveTo(on)
		}
	}
}

func (m *multicast) moveTo(on *net.Interface) {
	next, err := attach(on)
	if err != nil {
		m.log.Warn(fmt.Sprintf("following %s: %v", on.Name, err))
		return
	}
	m.attached.Swap(next).close()
	m.mu.Lock()
	joined := maps.Clone(m.joined)
	m.mu.Unlock()
	for _, h := range joined {
		m.noteFailure(h, m.rejoin(h))
	}
	m.log.Info("following a new interface", "interface", on.Name)
}

// interfaceWith names the interface that has an address, or is empty.
func interfaceWith(local net.Addr) string {
	address, _ := netip.ParseAddrPort(local.String())
	all, _ := net.Interfaces() // The caller says what is missing.
	for _, on := range all {
		own, _ := on.Addrs()
		for _, each := range own {
			prefix, _ := netip.ParsePrefix(each.String())
			if prefix.Addr() == address.Addr() {
				return on.Name
			}
		}
	}
	return ""
}
