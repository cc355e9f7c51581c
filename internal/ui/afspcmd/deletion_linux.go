package afspcmd

import (
	"context"
	"fmt"
	"net"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// untilDeleted returns a context that ends if the place's interface goes, since no socket would follow it.
// It listens to netlink, because a sock.Witness needs CAP_NET_RAW, and these commands need no privilege.
func (p *place) untilDeleted(parent context.Context) (context.Context, context.CancelFunc, error) {
	ctx, cancel := context.WithCancelCause(parent)
	stop := func() { cancel(nil) }
	updates, err := p.subscribeToLinks(ctx)
	if err != nil {
		stop()
		return nil, nil, err
	}
	go func() {
		// A subscription ends if a burst of changes overflows it.
		for ctx.Err() == nil {
			for update := range updates {
				if p.isDeletedBy(update) {
					cancel(p.deletion())
				}
			}
			if ctx.Err() != nil {
				return
			}
			var failure error
			updates, failure = p.subscribeToLinks(ctx)
			if failure != nil {
				cancel(failure)
			}
		}
	}()
	return ctx, stop, nil
}

// subscribeToLinks fails if the interface went before the subscription began.
func (p *place) subscribeToLinks(ctx context.Context) (<-chan netlink.LinkUpdate, error) {
	updates := make(chan netlink.LinkUpdate)
	if err := netlink.LinkSubscribe(updates, ctx.Done()); err != nil {
		return nil, fmt.Errorf("watching %s: %w", p.iface, err)
	}
	if p.isGone() {
		return nil, p.deletion()
	}
	return updates, nil
}

// isDeletedBy passes over the message, of another family, by which a bridge says that it has lost a port.
func (p *place) isDeletedBy(update netlink.LinkUpdate) bool {
	isDeletion := update.Header.Type == unix.RTM_DELLINK && update.Family == unix.AF_UNSPEC
	return isDeletion && int(update.Index) == p.on.Index
}

func (p *place) isGone() bool {
	_, err := net.InterfaceByIndex(p.on.Index)
	return err != nil
}

func (p *place) deletion() error {
	return fmt.Errorf("the interface %s was deleted or moved away; run the command again once it is back", p.iface)
}
