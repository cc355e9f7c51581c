package rti

import (
	"fmt"
	"net"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// quarrelTime is how long the coordinator waits to see for itself the loss of a host that another has lost.
const quarrelTime = 3 * time.Second

// A hub is the coordinator, with its links to the other hosts. The node's lock guards it.
type hub struct {
	*core.Coordinator
	links map[uint32]*link.Link
}

// coordinate makes this host the coordinator. With no listener, it is alone.
func (n *node) coordinate(listener net.Listener) error {
	n.id = core.CoordinatorHost
	n.hub = &hub{Coordinator: core.NewCoordinator(n.broadcast), links: map[uint32]*link.Link{}}
	n.host = core.NewHost(n, n.options.Grouping)
	if listener == nil {
		return nil
	}
	if n.options.Keys != nil {
		n.secret = new(link.NewSecret())
	}
	if err := n.startNetwork(listener.Addr()); err != nil {
		closeAll([]net.Listener{listener})
		return err
	}
	n.workers.Go(func() { n.acceptLinks(listener, n.options.Keys, n.serveHost) })
	return nil
}

func (n *node) broadcast(down *rtiwire.Down) {
	n.fromHub = append(n.fromHub, down)
	if len(n.hub.links) == 0 {
		return
	}
	n.encoded = fedpro.Append(n.encoded[:0], down)
	for _, l := range n.hub.links {
		l.Send(n.encoded)
	}
}

// serveHost takes a host in, and follows it until it is lost.
func (n *node) serveHost(l *link.Link, hello *rtiwire.Hello) {
	n.lock()
	id := n.hub.NextHost()
	welcome := &rtiwire.Welcome{Host: id}
	if n.secret != nil {
		welcome.Secret = n.secret[:]
	}
	n.send(l, &rtiwire.Down{Kind: &rtiwire.Down_Welcome{Welcome: welcome}})
	n.hub.links[id] = l
	unlist := n.listLink(l)
	n.hub.Join(hello.Address)
	n.unlock()

	var err error
	for err == nil {
		up := &rtiwire.Up{}
		err = receive(l, up)
		if err == nil {
			n.changeFrom(l, func() { n.takeUp(id, up) })
		}
	}

	n.lock()
	defer n.unlock()
	unlist()
	if n.hub.links[id] != nil && n.life.Err() == nil {
		n.log.Info(fmt.Sprintf("the RTI at %v has left: %v", l.RemoteAddr(), err))
		n.dropHost(id)
	}
}

func (n *node) dropHost(id uint32) {
	delete(n.hub.links, id)
	n.hub.Leave(id)
}

func (n *node) takeUp(from uint32, up *rtiwire.Up) {
	if n.hub.links[from] == nil {
		return
	}
	switch kind := up.Kind.(type) {
	case *rtiwire.Up_Entry:
		n.hub.Submit(from, kind.Entry)
	case *rtiwire.Up_InForce:
		n.hub.InForce(from, kind.InForce)
	case *rtiwire.Up_Carried:
		if kind.Carried.Host == n.id {
			n.takeDirect(from, kind.Carried.Direct)
		} else {
			n.carryDown(from, kind.Carried.Host, kind.Carried.Direct)
		}
	case *rtiwire.Up_LostHost:
		time.AfterFunc(quarrelTime, func() { n.change(func() { n.endQuarrel(from, kind.LostHost) }) })
	}
}

func (n *node) carryDown(from, to uint32, direct []byte) {
	if l := n.hub.links[to]; l != nil {
		n.send(l, &rtiwire.Down{Kind: &rtiwire.Down_Carried{Carried: &rtiwire.Carried{Host: from, Direct: direct}}})
	}
}

// endQuarrel is for two hosts whose link has failed. Messages may have been lost between them, so the newer must go.
func (n *node) endQuarrel(a, b uint32) {
	bothRemain := n.hub.links[a] != nil && n.hub.links[b] != nil
	if bothRemain && n.life.Err() == nil {
		older := n.hub.links[min(a, b)]
		n.refuse(max(a, b), fmt.Sprintf("its link to the RTI at %v has failed", older.RemoteAddr()))
	}
}

func (n *node) refuse(id uint32, why string) {
	l := n.hub.links[id]
	n.log.Warn(fmt.Sprintf("the RTI at %v must leave: %s", l.RemoteAddr(), why))
	n.send(l, &rtiwire.Down{Kind: &rtiwire.Down_Refusal{Refusal: why}})
	n.dropHost(id)
	go l.Close()
}

// Share is for core.Driver.
func (n *node) Share(id uint32, snapshot []byte) {
	l := n.hub.links[id]
	down := &rtiwire.Down{Kind: &rtiwire.Down_Snapshot{Snapshot: snapshot}}
	switch {
	case l == nil:
	case down.SizeVT() > link.MaxMessage:
		n.refuse(id, fmt.Sprintf("the federations' state is over the limit of %d MB for a host that joins late; "+
			"start every RTI first", link.MaxMessage>>20))
	default:
		n.send(l, down)
	}
}
