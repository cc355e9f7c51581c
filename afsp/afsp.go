// Package afsp lets a program state its interest in a multicast group.
//
// It talks to the host's daemon ("afsp daemon"), which joins the group and
// carries the filter to the routers. The program receives with its own,
// ordinary UDP socket. docs/afsp.md specifies the protocol.
package afsp

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/activerouter/activerouter/internal/node/ctl"
)

// Options are what a subscription may have beside its filter.
type Options struct {
	// Socket is the path of the daemon's Unix socket. By default, the daemon is
	// the one in this process's network namespace.
	Socket string
	// Priority says what to keep when a link is overloaded. Higher goes first.
	Priority uint8
	// Follow makes the filter move with DIS entities, whose values it writes as $lat, $lon and so on.
	// It is "local" for each entity that this host sends, or one entity as "SITE:APPLICATION:ENTITY".
	Follow string
}

// A Subscription holds a filter until it is closed or its process ends, even
// through a restart of the daemon. While any program on a host holds a
// subscription, all of the host's sockets get the union of the host's filters.
// A Subscription is safe for concurrent use.
type Subscription struct {
	lease *ctl.Lease
}

// Subscribe asks for the datagrams of a space that match an expression. It
// returns once the filter is in force as far as every known sender.
// See [ErrNoDaemon] and the errors beside it for the ways in which it can fail.
func Subscribe(ctx context.Context, space, expression string, options Options) (*Subscription, error) {
	request := ctl.Request{Op: ctl.OpSubscribe, Space: space, Expression: expression, Priority: options.Priority}
	if options.Follow != "" {
		request.Op = ctl.OpFollow
		request.Follow = options.Follow
	}
	lease, err := ctl.Hold(ctx, ctl.Socket(options.Socket, ctl.HostDaemon), request)
	if options.Follow != "" && ctl.IsUnknown(err, request) {
		return nil, fmt.Errorf("the daemon is too old to follow entities; upgrade it, and restart it: %w", err)
	}
	if err != nil {
		return nil, err
	}
	return &Subscription{lease: lease}, nil
}

// Change replaces the filter, and returns once the new one is in force. What
// both filters want keeps arriving throughout. If the expression is wrong, the
// old filter stays. If ctx ends first, the subscription is closed.
func (s *Subscription) Change(ctx context.Context, expression string) error {
	return s.lease.Change(ctx, expression)
}

// Group returns the multicast address and UDP port to receive on.
func (s *Subscription) Group() netip.AddrPort { return s.lease.Space.Group }

// Done returns a channel that is closed when the subscription has ended: by Close, by
// the context of a Change, or because a restarted daemon has refused it.
func (s *Subscription) Done() <-chan struct{} { return s.lease.Done() }

// Err says why the subscription has ended, and is nil until then.
func (s *Subscription) Err() error { return s.lease.Err() }

// Close withdraws the filter.
func (s *Subscription) Close() error {
	s.lease.Close()
	return nil
}
