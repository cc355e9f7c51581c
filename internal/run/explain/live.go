package explain

import (
	"cmp"
	"context"
	"net/netip"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A Live network answers from its daemons' present state.
type Live interface {
	// Announce has a host say that it sends, unless its routers know, and waits until they have settled.
	Announce(ctx context.Context, way []network.Interface, space *wire.Space) (withdraw func(), _ error)
	Decision(ctx context.Context, in, out network.Interface, p packet.IPv4) (router.Decision, error)
	// Member reports whether a host is in a space's group, and gives its filters there.
	Member(ctx context.Context, host int, space *wire.Space) (joined bool, filters []string, _ error)
}

// InLab says what would become of a datagram that was sent now. senders gives each space's usual one, by name.
func InLab(ctx context.Context, live Live, n *network.Network, spaces []wire.Space, senders map[string]string, q Question) (*Answer, error) {
	if q.Space == "" && len(spaces) != 1 {
		return nil, input.Errorf("", 0, "the lab has %d spaces; name one with --space", len(spaces))
	} else if q.Space == "" {
		q.Space = spaces[0].Name
	}
	index, err := config.FindSpace(spaces, q.Space)
	if err != nil {
		return nil, input.Errorf("", 0, "%v", err)
	}
	space := &spaces[index]
	fields, _, err := space.Build()
	payload, recordErr := traffic.Record(fields, q.Fields)
	if q.From = cmp.Or(q.From, senders[space.Name]); recordErr != nil {
		return nil, input.Errorf("", 0, "%v", recordErr)
	} else if q.From == "" {
		return nil, input.Errorf("", 0, "the lab's scenario has no sender to %q; name a host with --from", space.Name)
	}
	from, fromErr := findHost(n, q.From)
	to, toErr := findHost(n, q.To)
	if err = cmp.Or(err, fromErr, toErr); err != nil {
		return nil, err
	} else if from == to {
		return nil, errOwn
	}
	a := &Answer{Version: 1, From: q.From, To: q.To, Space: space.Name, Fields: traffic.Describe(fields, payload)}
	a.PDUs = traffic.PDUNames(fields, payload)
	source := netip.AddrPortFrom(n.Address(network.Interface{Node: from}), space.Group.Port())
	err = a.follow(ctx, live, n, n.Path(from, to), to, space, packet.Datagram(source, space.Group, 0, payload)[0])
	if !a.Delivered {
		for _, expression := range a.Filters {
			a.hintAt(fields, expression, payload)
		}
	}
	return a, err
}

func (a *Answer) follow(ctx context.Context, live Live, n *network.Network, way []network.Interface, to int, space *wire.Space, p packet.IPv4) error {
	joined, filters, err := live.Member(ctx, to, space)
	if a.Filters = append([]string{}, filters...); err != nil {
		return err
	} else if way == nil {
		a.unreachable()
		return nil
	}
	withdraw, err := live.Announce(ctx, way, space)
	if err != nil {
		return err
	}
	defer withdraw()
	a.pass(n, way[0], sending(space.Group))
	for i, out := range way[1:] {
		d, err := live.Decision(ctx, network.Interface{Node: out.Node, Port: n.PortOn(out.Node, n.Port(way[i]).Link)}, out, p)
		if err != nil || !a.pass(n, out, d) {
			return err
		}
	}
	a.arrive(joined)
	return nil
}
