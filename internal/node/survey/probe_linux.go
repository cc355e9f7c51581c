package survey

import (
	"context"
	cryptorand "crypto/rand"
	"errors"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/router"
)

const (
	// probeTime outlasts the 10 s between a router's hellos, which are all that one with another key sends.
	probeTime = 11 * time.Second
	probeTick = 20 * time.Millisecond
)

// A prober is a router with one port, which forwards nothing and has no routes.
type prober struct {
	*router.Node
	tunnel Interface
	// hello is the latest PIM hello that it sent.
	hello packet.Control
}

func newProber(c *config.Config, tunnel Interface) *prober {
	var seed [32]byte
	_, _ = cryptorand.Read(seed[:]) // it never fails
	node := router.New(router.Config{
		Filtering: c.Filtering,
		Keys:      auth.NewRing(c.Keys),
		Ports:     []string{tunnel.Name},
		Random:    rand.New(rand.NewChaCha8(seed)),
		Datapath:  datapath.NewForwarder(func() time.Duration { return 0 }),
		RPF:       func(netip.Addr) (pim.RPF, bool) { return pim.RPF{}, false },
		Report:    func(error) {},
	})
	node.PortUp(0, 0, router.Port{Prefix: tunnel.Addresses[0], MTU: tunnel.MTU})
	return &prober{Node: node, tunnel: tunnel}
}

// probe says hello on each tunnel, until all have answered or the time is up. It sends by no other interface.
func probe(ctx context.Context, c *config.Config, tunnels []Interface) ([]router.Stats, error) {
	in, err := sock.ListenControl()
	if err != nil {
		return nil, err
	}
	defer in.Close()
	out, err := sock.ClaimIP(packet.ProtoRSVP)
	if err != nil {
		return nil, err
	}
	defer out.Close()
	var probers []*prober
	for _, tunnel := range tunnels {
		if len(tunnel.Addresses) == 0 {
			return nil, errors.New(tunnel.Name + " has no address of its own; start serve first")
		}
		if err := in.AllMulticast(tunnel.Index); err != nil {
			return nil, err
		}
		probers = append(probers, newProber(c, tunnel))
	}
	err = exchangeHellos(ctx, probers, in, out)
	var answers []router.Stats
	for _, p := range probers {
		p.sayGoodbye(out)
		answers = append(answers, p.stats())
	}
	return answers, err
}

func exchangeHellos(ctx context.Context, probers []*prober, in sock.Frames, out sock.IP) error {
	buffer := make([]byte, packet.MaxMTU)
	started := time.Now()
	for ctx.Err() == nil && time.Since(started) < probeTime && slices.ContainsFunc(probers, (*prober).isInDoubt) {
		_ = in.SetReadDeadline(time.Now().Add(probeTick))
		raw, ifindex, err := in.Read(buffer)
		if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) && !sock.Transient(err) {
			return err
		}
		message, err := packet.Parse(raw)
		for _, p := range probers {
			if err == nil && ifindex == p.tunnel.Index {
				p.Control(time.Since(started), 0, message)
			}
			p.Advance(time.Since(started))
			p.send(out)
		}
	}
	return nil
}

// send leaves out IGMP, so that the neighbour stays the querier.
func (p *prober) send(out sock.IP) {
	for _, m := range p.TakeMessages() {
		if m.Protocol == packet.ProtoPIM && m.Destination.IsMulticast() {
			p.hello = m
		}
		if m.Protocol != packet.ProtoIGMP {
			_ = out.Send(m.Encode(), p.tunnel.Index) // A failure shows as silence.
		}
	}
}

// sayGoodbye sends a hello with no hold time, so that the neighbour stops flooding the tunnel (RFC 3973, 4.3.3).
func (p *prober) sayGoodbye(out sock.IP) {
	if p.hello.Source.IsValid() {
		goodbye := pim.Message{Type: pim.TypeHello}
		p.hello.Body = goodbye.Encode()
		_ = out.Send(p.hello.Encode(), p.tunnel.Index)
	}
}

func (p *prober) stats() router.Stats {
	return p.Stats(0, datapath.Counts{}, &datapath.Sheds{}, func(int) datapath.Traffic { return datapath.Traffic{} })
}

func (p *prober) isInDoubt() bool {
	stats := p.stats()
	port := stats.Ports[0]
	return len(port.Routers) == 0 || len(port.AFSPRouters) == 0 && stats.Refused.Forged == 0
}
