package lab

import (
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/internal/run/explain"
)

// Explain says what would become of a datagram in a named lab.
func Explain(ctx context.Context, name string, q explain.Question) (*explain.Answer, error) {
	return ask[*explain.Answer](ctx, name, ctl.Request{Op: opExplain, Nodes: []string{q.To, q.From}, Space: q.Space, Fields: q.Fields})
}

func (l *Lab) explain(ctx context.Context, request ctl.Request) (*explain.Answer, error) {
	q := explain.Question{To: request.Nodes[0], From: request.Nodes[1], Space: request.Space, Fields: request.Fields}
	return explain.InLab(ctx, witness{l}, l.now(), l.Config.Spaces, l.Senders, q)
}

// A witness implements [explain.Live].
type witness struct{ *Lab }

func (w witness) Decision(ctx context.Context, in, out network.Interface, p packet.IPv4) (router.Decision, error) {
	return ctl.Ask[router.Decision](ctx, w.Socket(in.Node), ctl.Request{Op: ctl.OpDecision, Packet: p, In: in.Port, Out: out.Port})
}

// Announce does what a first datagram would, since routers keep nothing for a sender that they have not heard.
func (w witness) Announce(ctx context.Context, way []network.Interface, space *wire.Space) (func(), error) {
	const settleTime = 250 * time.Millisecond
	if len(way) < 2 {
		return func() {}, nil
	}
	source, wait := w.Network.Address(way[0]), settleTime
	known, err := ctl.Ask[[]router.FilterStatus](ctx, w.Socket(way[1].Node), ctl.Request{Op: ctl.OpFilters})
	if err != nil || slices.ContainsFunc(known, func(f router.FilterStatus) bool {
		return f.Group == space.Group && slices.ContainsFunc(f.Senders, func(s router.SenderStatus) bool { return s.Address == source && s.Announced })
	}) {
		return func() {}, err
	}
	lease, err := ctl.Hold(ctx, w.Socket(way[0].Node), ctl.Request{Op: ctl.OpAnnounce, Space: space.Name})
	if err != nil {
		return nil, err
	}
	for _, end := range way {
		quality := w.quality(w.Network.Port(end).Link)
		wait += 4 * (quality.Delay + quality.Jitter)
	}
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	}
	return lease.Close, nil
}

// Member asks the host's kernel, which knows of ordinary sockets too.
func (w witness) Member(ctx context.Context, host int, space *wire.Space) (joined bool, filters []string, _ error) {
	status, err := w.HostStatus(ctx, host)
	if err != nil {
		return false, nil, err
	}
	for _, s := range status.Subscriptions {
		if s.Space == space.Name {
			filters = append(filters, s.Expression)
		}
	}
	groups, err := joinedGroups(w.PID(host))
	return slices.Contains(groups, space.Group.Addr()), filters, err
}

// joinedGroups reads those of a process's network namespace. The kernel writes each as a native word, in hexadecimal.
func joinedGroups(pid int) (groups []netip.Addr, _ error) {
	table, err := os.ReadFile(fmt.Sprintf("/proc/%d/net/igmp", pid))
	for line := range strings.Lines(string(table)) {
		var word uint32
		if _, err := fmt.Sscanf(strings.TrimSpace(line), "%x", &word); err == nil && line[0] == '\t' {
			groups = append(groups, netip.AddrFrom4([4]byte(binary.NativeEndian.AppendUint32(nil, word))))
		}
	}
	return groups, err
}
