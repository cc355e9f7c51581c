package rti

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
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

// attach opens the witness first, so that it sees any deletion that could spoil the other sockets.
func attach(on *net.Interface) (*attachment, error) {
	witness, err := sock.NewWitness(on.Index)
	if err != nil && !errors.Is(err, os.ErrPermission) {
		return nil, err
	}
	sender, err := sock.NewBroadcaster(on, netip.AddrPortFrom(netip.IPv4Unspecified(), 0))
	if err != nil && witness != nil {
		witness.Close()
	}
	if err != nil {
		return nil, err
	}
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
	// A new interface can be found a moment before it takes memberships, so each is tried until it holds.
	unjoined := holdings{}
	for {
		select {
		case <-m.life.Done():
			return
		case <-ticker.C:
		}
		if on := m.attached.Load().successor(name); on != nil && m.moveTo(on) {
			m.mu.Lock()
			unjoined = maps.Clone(m.joined)
			m.mu.Unlock()
		}
		maps.DeleteFunc(unjoined, func(_ netip.AddrPort, h *holding) bool { return m.rejoin(h) == nil })
	}
}

// moveTo reports whether the host now sends on that interface.
func (m *multicast) moveTo(on *net.Interface) bool {
	next, err := attach(on)
	if err != nil {
		m.log.Warn(fmt.Sprintf("following %s: %v", on.Name, err))
		return false
	}
	m.attached.Swap(next).close()
	m.log.Info("following a new interface", "interface", on.Name)
	return true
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
