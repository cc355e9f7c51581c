package daemon

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// reportTime is more than the kernel takes to send IGMP for a join or a leave.
const reportTime = 40 * time.Millisecond

// A client is one connection to the host daemon.
type client struct {
	*hostDaemon
	subscription *signal.Subscription
	group        netip.AddrPort
	layout       wire.Layout
	shown        ctl.SubscriptionStatus
	interest     interest
	// watcher is nil unless the client follows entities. changes counts the changes of its filter.
	watcher *watcher
	changes uint64
	// isMember says that the client should hold its group. Its membership is nil while the interface is gone.
	isMember   bool
	membership *sock.Member
}

func (c *client) answer(ctx context.Context, request ctl.Request) (json.RawMessage, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if request.Op == ctl.OpStatus {
		return json.Marshal(c.status())
	}
	if !slices.Contains([]string{ctl.OpSubscribe, ctl.OpFollow, ctl.OpAnnounce}, request.Op) {
		return nil, ctl.Unknown(request)
	}
	var spaces []wire.Space
	c.step(func(time.Duration) { spaces = c.Config.Spaces })
	if request.Declared != nil && packet.IsRoutedGroup(request.Declared.Group.Addr()) {
		spaces, request.Space = []wire.Space{*request.Declared}, request.Declared.Name
	}
	index, err := config.FindSpace(spaces, request.Space)
	if err != nil {
		return nil, input.Errorf("", 0, "%v (spaces come from the daemon's --config, or the lab's scenario)", err)
	}
	space := spaces[index]
	if request.Op == ctl.OpAnnounce {
		err = c.announce(&space, request.Expression)
	} else {
		err = c.subscribe(ctx, &space, request)
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(space)
}

func compile(fields *filter.Space, expression string) ([]vm.Term, error) {
	compiled, err := vm.Compile(fields, expression)
	return compiled, asInputError(err)
}

// asInputError marks an error in an expression as the user's to fix.
func asInputError(err error) error {
	if located := new(expr.Error); errors.As(err, &located) {
		return &input.Error{Line: located.Line, Message: located.InLine()}
	}
	return err
}

func (c *client) announce(space *wire.Space, expression string) error {
	fields, layout, err := space.Build()
	if err != nil {
		return err
	}
	terms, err := compile(fields, cmp.Or(expression, "true"))
	if err != nil {
		return err
	}
	c.step(func(now time.Duration) {
		if c.regions[space.Group] == nil {
			c.regions[space.Group] = map[*client]wire.Region{}
		}
		c.regions[space.Group][c] = wire.RegionOf(fields, layout, terms)
		c.reannounce(now, space.Group)
	})
	return nil
}

func (c *client) reannounce(now time.Duration, group netip.AddrPort) {
	if len(c.regions[group]) > 0 {
		c.machine.Announce(now, group, wire.Widest(slices.Collect(maps.Values(c.regions[group]))))
		return
	}
	delete(c.regions, group)
	c.machine.Withdraw(group)
}

func (c *client) subscribe(ctx context.Context, space *wire.Space, request ctl.Request) error {
	fields, layout, err := space.Build()
	if err != nil {
		return err
	}
	if c.subscription != nil && (space.Group != c.group || layout != c.layout) {
		return errors.New("a connection holds a filter for one space, and this is another, or has been changed; subscribe afresh")
	}
	wanted, err := compileInterest(fields, request)
	if err != nil {
		return err
	}
	shown := ctl.SubscriptionStatus{
		Space:      space.Name,
		Expression: fmt.Sprintf("%.200s", request.Expression),
		Priority:   request.Priority,
	}
	// No router hears of a change while the interface is gone, so the change is made again on the next one.
	for {
		if err := c.awaitInterface(ctx); err != nil {
			return err
		}
		if err := c.openSubscription(space.Group, layout); err != nil {
			return err
		}
		if err := c.watch(wanted, space.Group); err != nil {
			return err
		}
		err := c.changeFilter(ctx, wanted, shown)
		if err == nil {
			return c.becomeMember()
		}
		if !errors.Is(err, errInterfaceGone) {
			return err
		}
	}
}

var errInterfaceGone = errors.New("the interface has gone")

// openSubscription does nothing if the client has one already.
func (c *client) openSubscription(group netip.AddrPort, layout wire.Layout) (err error) {
	c.step(func(time.Duration) {
		if c.subscription != nil {
			return
		}
		c.subscription, err = c.machine.Subscribe(group, layout)
		if err == nil {
			c.group = group
			c.layout = layout
			c.clients = append(c.clients, c)
		}
	})
	return err
}

// changeFilter returns once the interest is in force.
func (c *client) changeFilter(ctx context.Context, wanted interest, shown ctl.SubscriptionStatus) error {
	done := make(chan error, 1)
	c.step(func(time.Duration) {
		c.shown = shown
		c.interest = wanted
		c.changes++
		change := c.changes
		c.machine.Change(c.subscription, c.currentTerms(), func(err error) {
			if err == nil && c.replaced != nil {
				err = errInterfaceGone
			}
			c.shown.InForce = err == nil && change == c.changes
			done <- err
		})
	})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-done:
		return err
	}
}

// becomeMember comes after the filter, so that the host is never taken for a member without one.
// An active router took the filter as a join, but a plain one and a snooping switch await IGMP.
func (c *client) becomeMember() (err error) {
	awaitsReport := false
	c.step(func(time.Duration) {
		if c.isMember {
			return
		}
		err = c.joinGroup()
		if err != nil {
			return
		}
		c.isMember = true
		// A plain router also needs time to act on the report.
		awaitsReport = len(c.machine.Routers()) == 0 || !c.reportAtOnce()
	})
	if awaitsReport {
		time.Sleep(reportTime)
	}
	c.awaitLocalDelivery()
	return err
}

// finish leaves the group before it withdraws the filter, for the same reason.
func (c *client) finish() {
	c.step(func(time.Duration) {
		c.clients = slices.DeleteFunc(c.clients, func(other *client) bool { return other == c })
		c.stopWatching()
	})
	if c.membership != nil {
		c.leaveGroup()
		time.Sleep(reportTime)
	}
	c.step(func(now time.Duration) {
		if c.subscription != nil {
			c.machine.Unsubscribe(c.subscription)
		}
		for group, regions := range c.regions {
			if _, announced := regions[c]; announced {
				delete(regions, c)
				c.reannounce(now, group)
			}
		}
	})
}
