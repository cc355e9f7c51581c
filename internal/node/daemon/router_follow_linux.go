package daemon

import (
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// A portGroup is one space on one port.
type portGroup struct {
	port  int
	group netip.AddrPort
}

// portReceivers is a router's state for the receivers of its config.
type portReceivers struct {
	compiled config.CompiledReceivers
	// watchers has one for each port and space that some receiver follows.
	watchers map[portGroup]*portWatcher
	// addresses are the machine's, as of the last change.
	addresses []netlink.Addr
}

// A portWatcher tracks the entities on the link of a router's port.
type portWatcher struct {
	*watcher
	// onLink remembers the answer for each source, until a route or an address changes.
	mu     sync.Mutex
	onLink map[netip.Addr]bool
	// isOverLimit is as of the last renewal, so that the log says it once.
	isOverLimit bool
}

// setReceivers keeps the entities of each port and space that is still followed, so that a reload leaves no gap.
func (d *routerDaemon) setReceivers(now time.Duration, compiled config.CompiledReceivers) {
	before := d.receivers.watchers
	watchers := map[portGroup]*portWatcher{}
	for _, follower := range compiled.Followers {
		at := placeOf(compiled.Filters[follower.Index])
		if watchers[at] == nil {
			watchers[at] = before[at]
			delete(before, at)
		}
		if watchers[at] == nil {
			watchers[at] = d.newPortWatcher(at)
		}
	}
	d.closeWatchers()
	d.receivers.compiled = compiled
	d.receivers.watchers = watchers
	d.attachWatchers()
	d.feedWatchersFromRelays()
	d.renewReceivers(now)
}

// feedWatchersFromRelays shows each watcher the broadcasts at a relay's own UDP port, which its tap leaves out.
func (d *routerDaemon) feedWatchersFromRelays() {
	for _, r := range d.relays.list() {
		var follower *watcher
		if w := d.receivers.watchers[r.portGroup]; w != nil && r.udpPort != r.group.Port() {
			follower = w.watcher
		}
		r.follower.Store(follower)
	}
}

func placeOf(f signal.PortFilter) portGroup { return portGroup{port: f.Port, group: f.Group} }

func (d *routerDaemon) newPortWatcher(at portGroup) *portWatcher {
	w := &portWatcher{onLink: map[netip.Addr]bool{}}
	w.watcher = newWatcher(follow.Target{}, at.group, func() { d.step(d.renewReceivers) })
	w.isLocal = func(source netip.Addr) bool {
		isOnLink, isKnown := w.recall(source)
		if !isKnown {
			d.step(func(time.Duration) {
				isOnLink = d.isOnLink(at.port, source)
				w.remember(source, isOnLink)
			})
		}
		return isOnLink
	}
	return w
}

func (w *portWatcher) recall(source netip.Addr) (isOnLink, isKnown bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	isOnLink, isKnown = w.onLink[source]
	return isOnLink, isKnown
}

func (w *portWatcher) remember(source netip.Addr, isOnLink bool) {
	const mostRemembered = 1 << 16
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.onLink) == mostRemembered {
		clear(w.onLink)
	}
	w.onLink[source] = isOnLink
}

func (w *portWatcher) forgetSources() {
	w.mu.Lock()
	defer w.mu.Unlock()
	clear(w.onLink)
}

// isOnLink tells a sender on a port's link from one whose datagrams a router forwards there.
func (d *routerDaemon) isOnLink(port int, source netip.Addr) bool {
	isSource := func(own netip.Prefix) bool { return own.Addr() == source }
	if slices.ContainsFunc(addressesOf(d.ports[port].index, d.receivers.addresses), isSource) {
		return true
	}
	route, isRouted := d.rpf(source)
	return isRouted && route.Port == port && !route.Neighbour.IsValid()
}

// attachWatchers follows a change of the ports, their addresses or the routes.
func (d *routerDaemon) attachWatchers() {
	for at, w := range d.receivers.watchers {
		ifindex := d.ports[at.port].index
		selection := w.selectionOn(ifindex, d.receivers.addresses)
		selection.WithArrivals = true
		w.forgetSources()
		if err := w.attach(ifindex, selection); err != nil {
			d.warn(fmt.Errorf("watching %s for entities to follow: %w", d.Interfaces[at.port], err))
		}
	}
}

func (d *routerDaemon) closeWatchers() {
	for _, w := range d.receivers.watchers {
		w.close()
	}
}

// renewReceivers gives each port its fixed filters, and the copies for the entities that are on its link now.
func (d *routerDaemon) renewReceivers(now time.Duration) {
	filters := slices.Clone(d.receivers.compiled.Filters)
	for _, follower := range d.receivers.compiled.Followers {
		f := &filters[follower.Index]
		w := d.receivers.watchers[placeOf(*f)]
		view := w.view()
		if view.IsOverLimit && !w.isOverLimit {
			d.log.Warn(fmt.Sprintf("on %s, for %v, %s", d.Interfaces[f.Port], f.Group, follow.OverLimitNote))
		}
		w.isOverLimit = view.IsOverLimit
		terms := slices.Concat(f.Terms, follower.Filter.Terms(view))
		slices.Sort(terms)
		f.Terms = slices.Compact(terms)
	}
	d.node.SetReceivers(now, d.withRelayFilters(filters))
}

// keepFollowedGroups adds the groups that XDP must pass up, since a watcher sees nothing that XDP drops or redirects.
func (d *routerDaemon) keepFollowedGroups(kept map[netip.Addr]bool) {
	if !d.XDP {
		return
	}
	for at := range d.receivers.watchers {
		kept[at.group.Addr()] = true
	}
}

// filters is "show filters", with a note of what each port follows and relays.
func (d *routerDaemon) filters() []router.FilterStatus {
	sessions := d.node.Filters(d.Config.Spaces)
	for i := range sessions {
		for _, r := range d.relays.list() {
			if r.group == sessions[i].Group {
				sessions[i].Notes = append(sessions[i].Notes, d.describeRelay(r))
			}
		}
		for port, name := range d.Interfaces {
			w := d.receivers.watchers[portGroup{port: port, group: sessions[i].Group}]
			if w == nil {
				continue
			}
			view := w.view()
			note := fmt.Sprintf("%s follows %s", name, follow.Summary(len(view.Entities), view.IDs()))
			if view.IsOverLimit {
				note += "; " + follow.OverLimitNote
			}
			sessions[i].Notes = append(sessions[i].Notes, note)
		}
	}
	return sessions
}
