package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/node/bpf"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

func (d *routerDaemon) answer(ctx context.Context, request ctl.Request) (result json.RawMessage, err error) {
	if request.Op == ctl.OpWatch {
		return d.answerWatch(ctx, request.Watch)
	}
	d.step(func(now time.Duration) {
		switch request.Op {
		case ctl.OpRoutes:
			result, err = json.Marshal(d.node.Routes(now))
		case ctl.OpFilters:
			result, err = json.Marshal(d.filters())
		case ctl.OpInstalledFilters:
			result, err = json.Marshal(d.node.InstalledFilters())
		case ctl.OpDecision:
			result, err = d.decision(request)
		case ctl.OpStats:
			result, err = d.stats(now)
		case ctl.OpPortLink:
			result, err = d.followLabLink(now, request.PortLink)
		default:
			err = ctl.Unknown(request)
		}
	})
	return result, err
}

// decision asks the Go forwarder, which the kernel's program mirrors.
func (d *routerDaemon) decision(request ctl.Request) (json.RawMessage, error) {
	p, err := packet.Parse(request.Packet)
	if err != nil {
		return nil, err
	}
	udpPort, _, _ := p.UDP()
	at := slices.IndexFunc(d.Config.Spaces, func(s wire.Space) bool { return s.Group == netip.AddrPortFrom(p.Destination(), udpPort) })
	if at < 0 || min(request.In, request.Out) < 0 || max(request.In, request.Out) >= len(d.ports) {
		return nil, errors.New("this router has no such port, or no space for that packet")
	}
	return json.Marshal(d.node.Decision(d.forwarder, request.In, request.Out, p, &d.Config.Spaces[at]))
}

func (d *routerDaemon) stats(now time.Duration) (json.RawMessage, error) {
	stats, err := d.readStats(now)
	if err != nil {
		return nil, err
	}
	return json.Marshal(stats)
}

// readStats adds up the counters of the kernel, of the Go forwarder and of the protocols.
func (d *routerDaemon) readStats(now time.Duration) (_ *router.Stats, err error) {
	handled, overflowed, busy := d.pump.Load()
	inKernel := &bpf.Counts{}
	if d.kernel != nil {
		if inKernel, err = d.kernel.Counts(); err != nil {
			return nil, err
		}
	}
	counts, sent, sheds := inKernel.Outcomes, inKernel.Sent, inKernel.Sheds
	d.forwarder.AddSheds(&sheds)
	for counter, count := range d.forwarder.Counts() {
		counts[counter] += count
	}
	counts[datapath.QueueFull] += overflowed
	stats := d.node.Stats(now, counts, &sheds, func(port int) datapath.Traffic {
		sent[port].Add(d.pump.Sent(port))
		return sent[port]
	})
	d.hideUnusedLocalPort(&stats)
	stats.Datapath, stats.InUserspace, stats.Busy = d.datapathName(), handled, busy
	stats.FastPath = inKernel.Outcomes[datapath.Forwarded] + inKernel.Outcomes[datapath.Filtered] + inKernel.Outcomes[datapath.Shed]
	stats.ExactChecks = inKernel.ExactChecks
	stats.XDPDropped, stats.XDPRedirected = inKernel.XDPDropped, inKernel.XDPRedirected
	if outside := d.pump.OutsideGroups(); outside > 0 {
		const note = "%d of the packets with no route were for groups that the config's groups leave out"
		stats.Notes = append(stats.Notes, fmt.Sprintf(note, outside))
	}
	if d.XDP {
		if err := d.describeXDP(&stats); err != nil {
			return nil, err
		}
	}
	return &stats, nil
}
