package lab

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// quality returns a link's quality as its nodes now know it.
func (l *Lab) quality(link int) network.Quality {
	if changed := l.qualities[link].Load(); changed != nil {
		return *changed
	}
	return l.Network.Links[link].Quality
}

// MTU returns a link's present MTU.
func (l *Lab) MTU(link int) int { return new(l.quality(link)).MTU() }

// ChangeLink changes any link of a running lab, and returns once the change is in force.
func (l *Lab) ChangeLink(ctx context.Context, link int, change network.QualityChange) error {
	l.changing.Lock()
	defer l.changing.Unlock()
	defer l.closeIdleDetours(link)
	old := l.quality(link)
	next := change.Apply(old, l.Network.Links[link].Quality)
	// While the ends' MTUs differ, only the wires can keep a large frame from being lost.
	if !l.isWire(link) && (next.Impairs() || next.MTU() != old.MTU()) {
		if err := l.openDetours(link); err != nil {
			return err
		}
	}
	l.SetWireQuality(link, next)
	return l.AdaptNodes(ctx, link, next)
}

func (l *Lab) openDetours(link int) error {
	if err := l.addDetours(link); err != nil {
		return err
	}
	for _, end := range l.wires.byLink[link] {
		if err := end.detour.open(); err != nil {
			return err
		}
	}
	return nil
}

// closeIdleDetours makes a link plain again, if it was built plain and nothing now impairs it.
func (l *Lab) closeIdleDetours(link int) {
	quality := l.quality(link)
	hasDetours := l.wires != nil && !l.isWire(link) && len(l.wires.byLink[link]) > 0
	if !hasDetours || quality.Impairs() {
		return
	}
	// Frames that went straight at once would overtake those that are still delayed.
	time.Sleep(l.wires.holdUpOn(link))
	l.wires.awaitLull()
	for _, end := range l.wires.byLink[link] {
		end.detour.close()
	}
}

// AdaptNodes gives the interfaces of a link that passes through the wires its MTU, and tells its routers its rate.
func (l *Lab) AdaptNodes(ctx context.Context, link int, next network.Quality) error {
	old := l.quality(link)
	l.qualities[link].Store(&next)
	var err error
	if old.MTU() != next.MTU() {
		err = l.changeMTU(ctx, link, old.MTU(), next.MTU())
	} else if old.Rate == next.Rate {
		return nil
	}
	return errors.Join(err, l.tellRouters(ctx, link, 0))
}

// changeMTU has the wires and the routers keep to the lesser MTU, while the interfaces change one by one.
func (l *Lab) changeMTU(ctx context.Context, link, from, to int) error {
	l.wires.limitMTU(link, min(from, to))
	defer l.wires.limitMTU(link, to)
	errs := []error{l.tellRouters(ctx, link, min(from, to))}
	for _, end := range l.Network.Links[link].Interfaces {
		if far, indirect := l.farEnds[end]; indirect {
			// A bridge's port or a wire's veth need not limit what the nodes already do.
			errs = append(errs, far.in.kernel.LinkSetMTU(device(far.ifindex), packet.MaxMTU))
		}
	}
	for _, end := range l.Network.Links[link].Interfaces {
		errs = append(errs, l.nodes[end.Node].kernel.LinkSetMTU(device(l.Interface(end).Index), to))
	}
	return errors.Join(errs...)
}

// tellRouters gives the routers on a link its rate, and a limit on its MTU or zero.
func (l *Lab) tellRouters(ctx context.Context, link, mtuLimit int) error {
	var errs []error
	for _, end := range l.Network.Links[link].Interfaces {
		if l.Network.Nodes[end.Node].Role != network.Host {
			port := ctl.PortLink{Port: network.PortName(end.Port), Rate: l.quality(link).Rate, MTULimit: mtuLimit}
			errs = append(errs, l.tellRouter(ctx, end.Node, &port))
		}
	}
	return errors.Join(errs...)
}

// tellRouter waits for a daemon that is starting. One that has ended reads the link when it is started again.
func (l *Lab) tellRouter(ctx context.Context, node int, port *ctl.PortLink) error {
	const retryGap = 5 * time.Millisecond
	for deadline := time.Now().Add(startTime); ; time.Sleep(retryGap) {
		_, err := ctl.Ask[bool](ctx, l.Socket(node), ctl.Request{Op: ctl.OpPortLink, PortLink: port})
		if err == nil || l.hasEnded(node) {
			return nil
		}
		if ctx.Err() != nil || time.Now().After(deadline) {
			return fmt.Errorf("telling %s of its link: %w", l.Network.Nodes[node].Name, err)
		}
	}
}

// hasEnded reports whether a node has no daemon running.
func (l *Lab) hasEnded(node int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.nodes[node].process == nil {
		return true
	}
	select {
	case <-l.nodes[node].process.ended:
		return true
	default:
		return false
	}
}
