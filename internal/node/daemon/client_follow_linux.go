package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// An interest is what a client has asked for: fixed terms, or else a filter that follows a target.
type interest struct {
	terms    []wire.Term
	followed *follow.Filter
	target   follow.Target
}

// compileInterest takes a request to subscribe or to follow.
func compileInterest(fields *filter.Space, request ctl.Request) (interest, error) {
	if request.Op != ctl.OpFollow {
		compiled, err := compile(fields, request.Expression)
		return interest{terms: wire.EncodeTerms(compiled, request.Priority)}, err
	}
	target, err := follow.ParseTarget(request.Follow)
	if err != nil {
		return interest{}, input.Errorf("", 0, "%v", err)
	}
	followed, err := follow.NewFilter(fields, request.Expression, request.Priority, target)
	if errors.Is(err, follow.ErrNotDIS) {
		return interest{}, input.Errorf("", 0, "%v", err)
	}
	return interest{followed: followed, target: target}, asInputError(err)
}

// watch gives the client the watcher that an interest needs. A new expression keeps the entities that are known.
func (c *client) watch(wanted interest, group netip.AddrPort) (err error) {
	c.step(func(time.Duration) {
		if wanted.followed == nil || c.watcher != nil && c.watcher.target == wanted.target {
			return
		}
		next := newWatcher(wanted.target, group, func() { c.step(c.renewFilter) })
		err = c.attachWatcher(next)
		if err != nil {
			next.close()
			return
		}
		c.stopWatching()
		c.watcher = next
	})
	return err
}

func (c *client) stopWatching() {
	if c.watcher != nil {
		c.watcher.close()
		c.watcher = nil
	}
}

// attachWatcher shows a watcher what this machine sends. A named entity may also be among what it receives.
func (d *hostDaemon) attachWatcher(w *watcher) error {
	selection := w.selectionOn(d.link.Index, d.addresses)
	selection.WithArrivals = w.target.IsNamed
	if err := w.attach(d.link.Index, selection); err != nil {
		return fmt.Errorf("watching %s for entities to follow: %w", d.link.Name, err)
	}
	return nil
}

// attachWatchers follows a change of the interface or its addresses.
func (d *hostDaemon) attachWatchers() (err error) {
	for _, c := range d.clients {
		if c.watcher != nil {
			err = errors.Join(err, d.attachWatcher(c.watcher))
		}
	}
	return err
}

// currentTerms returns what the client's interest comes to now, and brings its status up to date.
func (c *client) currentTerms() []wire.Term {
	terms := c.interest.terms
	if c.interest.followed != nil {
		view := c.watcher.view()
		terms = c.interest.followed.Terms(view)
		wasOverLimit := c.shown.Following != nil && c.shown.Following.OverLimit
		if view.IsOverLimit && !wasOverLimit {
			c.warn(fmt.Errorf("in the space %s, %s", c.shown.Space, follow.OverLimitNote))
		}
		c.shown.Following = &ctl.Following{
			Target:    c.interest.target.String(),
			Entities:  len(view.Entities),
			IDs:       view.IDs(),
			OverLimit: view.IsOverLimit,
		}
	}
	c.shown.Boxes = len(terms)
	return terms
}

// renewFilter signals a change in the entities that the client follows.
func (c *client) renewFilter(time.Duration) {
	if c.interest.followed == nil || c.watcher == nil {
		return
	}
	c.shown.InForce = false
	c.changes++
	change := c.changes
	c.machine.Change(c.subscription, c.currentTerms(), func(err error) {
		c.shown.InForce = err == nil && change == c.changes
	})
}
