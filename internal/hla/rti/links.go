package rti

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// CoordinatorPort is the TCP port on which an RTI takes links from others.
const CoordinatorPort = 15166

const (
	// mostHandshakes bounds the connections that have yet to show that they are RTIs.
	mostHandshakes = 256
	// acceptPause follows a failure to accept, as when the process is out of descriptors.
	acceptPause = 10 * time.Millisecond
)

// acceptLinks serves each RTI that connects and says hello.
func (n *node) acceptLinks(listener net.Listener, keys *link.Keys, serve func(*link.Link, *rtiwire.Hello)) {
	context.AfterFunc(n.life, func() { _ = listener.Close() })
	handshakes := make(chan struct{}, mostHandshakes)
	for n.life.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		handshakes <- struct{}{}
		n.workers.Go(func() {
			defer conn.Close()
			defer context.AfterFunc(n.life, func() { _ = conn.Close() })()
			l, hello, err := acceptHello(conn, keys)
			<-handshakes
			if err == nil {
				defer l.Close()
				serve(l, hello)
			} else if n.life.Err() == nil {
				n.log.Warn(fmt.Sprintf("refused the RTI at %v: %v", conn.RemoteAddr(), err))
			}
		})
	}
}

func acceptHello(conn net.Conn, keys *link.Keys) (*link.Link, *rtiwire.Hello, error) {
	l, err := link.Accept(conn, keys)
	if err != nil {
		return nil, nil, err
	}
	hello := &rtiwire.Hello{}
	if err := receive(l, hello); err != nil {
		l.Close()
		return nil, nil, err
	}
	return l, hello, nil
}

func receive(l *link.Link, into fedpro.Message) error {
	encoded, err := l.Receive()
	if err != nil {
		return err
	}
	if err := into.UnmarshalVT(encoded); err != nil {
		return errors.Join(errors.New("a message is malformed"), err)
	}
	return nil
}

// send needs the node locked. A link that has failed is noticed by whoever receives from it.
func (n *node) send(l *link.Link, m fedpro.Message) {
	n.encoded = fedpro.Append(n.encoded[:0], m)
	l.Send(n.encoded)
}

// listLink has federates wait for room on a link, until the returned function is called. Both need the node locked.
func (n *node) listLink(l *link.Link) (unlist func()) {
	n.allLinks.Store(new(append(slices.Clone(*n.allLinks.Load()), l)))
	return func() {
		others := slices.DeleteFunc(slices.Clone(*n.allLinks.Load()), func(other *link.Link) bool { return other == l })
		n.allLinks.Store(&others)
	}
}

// takeDirect gives the host an encoded message from another.
func (n *node) takeDirect(from uint32, encoded []byte) {
	direct := &rtiwire.Direct{}
	if err := direct.UnmarshalVT(encoded); err != nil {
		n.log.Warn(fmt.Sprintf("host %d sent a malformed message: %v", from, err))
		return
	}
	n.host.Receive(from, direct)
}
