package rti

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// A new host dials each earlier one before it serves any federate. So before two hosts have anything to say to each
// other, it is settled whether they have a link, or must have the coordinator carry their messages.

// peerDialTime is how long a new host tries to reach an earlier one.
const peerDialTime = 5 * time.Second

type peerLink struct {
	*link.Link
	// used says that a message may be lost if the link fails.
	used bool
}

// listenForPeers takes the coordinator's port if it is free, so that a firewall needs only that one open.
func (n *node) listenForPeers() (net.Listener, error) {
	own, _, _ := net.SplitHostPort(n.uplink.LocalAddr().String())
	_, port, _ := net.SplitHostPort(n.uplink.RemoteAddr().String())
	var config net.ListenConfig
	if listener, err := config.Listen(n.life, "tcp4", net.JoinHostPort(own, port)); err == nil {
		return listener, nil
	}
	return config.Listen(n.life, "tcp4", net.JoinHostPort(own, "0"))
}

func (n *node) peerKeys() *link.Keys {
	if n.secret == nil {
		return nil
	}
	return link.SharedKeys(*n.secret)
}

func (n *node) dialPeers(addresses map[uint32]string) {
	var dials sync.WaitGroup
	for id, address := range addresses {
		if id == n.id || id == core.CoordinatorHost {
			continue
		}
		dials.Go(func() {
			if err := n.dialPeer(id, address); err != nil && n.life.Err() == nil {
				n.log.Warn(fmt.Sprintf("reliable messages to the RTI at %s will go through the coordinator: %v",
					address, err))
			}
		})
	}
	dials.Wait()
}

func (n *node) dialPeer(id uint32, address string) error {
	if n.options.routeToPeer != nil {
		address = n.options.routeToPeer(address)
	}
	dialling, cancel := context.WithTimeout(n.life, peerDialTime)
	defer cancel()
	l, err := link.Dial(dialling, address, n.peerKeys())
	if err != nil {
		return err
	}
	l.Send(fedpro.Append(nil, &rtiwire.Hello{Host: n.id}))
	answer := &rtiwire.Hello{}
	keepOpen := context.AfterFunc(dialling, l.Close)
	err = receive(l, answer)
	keepOpen()
	if err == nil && answer.Host != id {
		err = fmt.Errorf("host %d answered in the place of host %d", answer.Host, id)
	}
	if err != nil {
		l.Close()
		return err
	}
	follow := n.attachPeer(id, l)
	n.workers.Go(func() {
		defer l.Close()
		defer context.AfterFunc(n.life, l.Close)()
		follow()
	})
	return nil
}

func (n *node) acceptPeer(l *link.Link, hello *rtiwire.Hello) {
	if hello.Host <= n.id {
		n.log.Warn(fmt.Sprintf("the RTI at %v took this one for the coordinator, which is at %s",
			l.RemoteAddr(), n.options.Coordinator))
		return
	}
	follow := n.attachPeer(hello.Host, l)
	l.Send(fedpro.Append(nil, &rtiwire.Hello{Host: n.id}))
	follow()
}

// attachPeer starts to send on a link. The returned function receives from it until it fails.
func (n *node) attachPeer(id uint32, l *link.Link) (follow func()) {
	peer := &peerLink{Link: l}
	n.lock()
	defer n.unlock()
	n.peers[id] = peer
	unlist := n.listLink(l)
	return func() {
		for {
			direct, err := l.Receive()
			if err != nil {
				break
			}
			n.changeFrom(l, func() { n.takeDirect(id, direct) })
		}
		n.change(func() {
			unlist()
			n.losePeer(id, peer)
		})
	}
}

func (n *node) losePeer(id uint32, peer *peerLink) {
	switch {
	case n.peers[id] != peer || n.life.Err() != nil:
		return
	case peer.used:
		// The dead link stays in its place, so that no later message gets through after one that was lost.
		n.send(n.uplink, &rtiwire.Up{Kind: &rtiwire.Up_LostHost{LostHost: id}})
	default:
		delete(n.peers, id)
	}
	n.log.Info(fmt.Sprintf("the link to the RTI at %v has ended", peer.RemoteAddr()))
}

// SendTo is for core.Driver.
func (n *node) SendTo(id uint32, direct []byte) {
	switch peer := n.peers[id]; {
	case peer != nil:
		peer.used = true
		peer.Send(direct)
	case n.hub != nil:
		n.carryDown(n.id, id, direct)
	default:
		n.send(n.uplink, &rtiwire.Up{Kind: &rtiwire.Up_Carried{Carried: &rtiwire.Carried{Host: id, Direct: direct}}})
	}
}

// Part is for core.Driver.
func (n *node) Part(id uint32) {
	if peer := n.peers[id]; peer != nil {
		delete(n.peers, id)
		go peer.Close()
	}
}
