package rti

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

const (
	redialPause = 50 * time.Millisecond
	// leastDialTime gives even the last try time to get through a handshake.
	leastDialTime = time.Second
)

// coordinatorAddress adds the usual port if there is none.
func coordinatorAddress(given string) (string, error) {
	const advice = "give a --coordinator such as 10.0.0.1 or 10.0.0.1:15166"
	host, port, err := net.SplitHostPort(given)
	if err != nil {
		host, port = given, strconv.Itoa(CoordinatorPort)
	}
	if _, err := net.LookupPort("tcp4", port); err != nil || strings.Contains(host, ":") {
		return "", input.Errorf("", 0, "%.64q is not an IPv4 host, with or without a port; %s", given, advice)
	}
	return net.JoinHostPort(host, port), nil
}

// findCoordinator returns a link to it, or a listener if that is this host, or neither if there is none.
func (n *node) findCoordinator() (*link.Link, net.Listener, error) {
	if n.options.Coordinator == "" {
		return nil, nil, nil
	}
	address, err := coordinatorAddress(n.options.Coordinator)
	if err != nil {
		return nil, nil, err
	}
	// Only a host that has the address can listen on it.
	if listener, err := new(net.ListenConfig).Listen(n.life, "tcp4", address); err == nil {
		return nil, listener, nil
	}
	deadline := time.Now().Add(n.options.Patience)
	for {
		dialling, cancel := context.WithTimeout(n.life, max(leastDialTime, time.Until(deadline)))
		l, err := link.Dial(dialling, address, n.options.Keys)
		cancel()
		switch {
		case err == nil:
			return l, nil, nil
		case !errors.Is(err, link.ErrUnreachable):
			return nil, nil, fmt.Errorf("the coordinator at %s did not take this host in: %w", address, err)
		case n.life.Err() != nil || time.Now().After(deadline):
			return nil, nil, fmt.Errorf("the coordinator at %s could not be reached: %w; "+
				"run \"afsp rti --coordinator %s\" on that host too", address, err, n.options.Coordinator)
		}
		time.Sleep(redialPause)
	}
}

// joinCoordinator gets this host its number and the state, and links it to the hosts that were there before it.
func (n *node) joinCoordinator(uplink *link.Link) error {
	n.uplink = uplink
	n.listLink(uplink)
	n.workers.Go(func() {
		<-n.life.Done()
		uplink.Close()
	})
	listener, err := n.listenForPeers()
	if err != nil {
		return err
	}
	context.AfterFunc(n.life, func() { _ = listener.Close() })
	uplink.Send(fedpro.Append(nil, &rtiwire.Hello{Address: listener.Addr().String()}))
	early, err := n.awaitSnapshot()
	if err != nil {
		return fmt.Errorf("the coordinator at %s did not take this host in: %w", n.options.Coordinator, err)
	}
	earlier := n.host.Addresses()
	if err := n.startNetwork(uplink.LocalAddr()); err != nil {
		return err
	}
	n.change(func() {
		for _, down := range early {
			n.takeDown(down)
		}
	})
	n.workers.Go(n.followCoordinator)
	n.workers.Go(func() { n.acceptLinks(listener, n.peerKeys(), n.acceptPeer) })
	n.dialPeers(earlier)
	return context.Cause(n.life)
}

// awaitSnapshot also returns what came before the snapshot, but is later in the log.
func (n *node) awaitSnapshot() (early []*rtiwire.Down, err error) {
	for {
		down := &rtiwire.Down{}
		if err := receive(n.uplink, down); err != nil {
			return nil, err
		}
		switch kind := down.Kind.(type) {
		case *rtiwire.Down_Welcome:
			n.id = kind.Welcome.Host
			if n.options.Keys != nil {
				n.secret = &link.Secret{}
				copy(n.secret[:], kind.Welcome.Secret)
			}
		case *rtiwire.Down_Refusal:
			return nil, errors.New(kind.Refusal)
		case *rtiwire.Down_Snapshot:
			n.host, err = core.JoinHost(n.id, n, kind.Snapshot)
			return early, err
		default:
			early = append(early, down)
		}
	}
}

func (n *node) followCoordinator() {
	for {
		down := &rtiwire.Down{}
		if err := receive(n.uplink, down); err != nil {
			n.stop(fmt.Errorf("the coordinator at %s has been lost: %w", n.options.Coordinator, err))
			return
		}
		n.changeFrom(n.uplink, func() { n.takeDown(down) })
	}
}

func (n *node) takeDown(down *rtiwire.Down) {
	switch kind := down.Kind.(type) {
	case *rtiwire.Down_Ordered:
		n.host.Ordered(kind.Ordered)
	case *rtiwire.Down_Settled:
		n.host.Settled(kind.Settled)
	case *rtiwire.Down_Carried:
		n.takeDirect(kind.Carried.Host, kind.Carried.Direct)
	case *rtiwire.Down_Refusal:
		n.stop(fmt.Errorf("the coordinator at %s has sent this RTI away: %s", n.options.Coordinator, kind.Refusal))
	}
}

// Submit is for core.Driver.
func (n *node) Submit(entry *rtiwire.Entry) {
	if n.network != nil {
		n.network.flush() // The entry may have to wait for these datagrams.
	}
	if n.hub != nil {
		n.hub.Submit(n.id, entry)
	} else {
		n.send(n.uplink, &rtiwire.Up{Kind: &rtiwire.Up_Entry{Entry: entry}})
	}
}

func (n *node) reportInForce(index uint64) {
	if n.hub != nil {
		n.hub.InForce(n.id, index)
	} else {
		n.send(n.uplink, &rtiwire.Up{Kind: &rtiwire.Up_InForce{InForce: index}})
	}
}
