package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/monitor"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

var errStopping = errors.New("the router is stopping")

// answerWatch reads the counters, and then samples the traffic. It holds up the protocols only to copy their state.
func (d *routerDaemon) answerWatch(ctx context.Context, hint ctl.WatchHint) (json.RawMessage, error) {
	var reading monitor.Reading
	var excerpts []signal.Excerpt
	var spaces []wire.Space
	portNames := map[int]string{}
	err := errStopping
	d.step(func(now time.Duration) {
		reading, err = d.readCounters(now)
		spaces = d.Config.Spaces
		if reading.Filters.Version != hint.FiltersVersion {
			excerpts, reading.Filters.Total = d.node.Excerpts(spaces, monitor.MostTerms)
		}
		for port, attached := range d.ports {
			portNames[attached.index] = d.Interfaces[port]
		}
	})
	if err != nil {
		return nil, err
	}
	reading.Filters.Terms = monitor.DescribeTerms(excerpts, reading.Stats.Ports, spaces)
	tally := monitor.NewTally(reading.Routes, d.carriesDIS)
	if len(reading.Routes) > 0 {
		err = d.sample(ctx, monitor.PlanSample(hint.Rate), portNames, reading.Routes, tally)
	}
	if err != nil {
		reading.Stats.Notes = append(reading.Stats.Notes, "the traffic cannot be sampled: "+err.Error())
	}
	reading.Sample = tally.Sample()
	return json.Marshal(reading)
}

func (d *routerDaemon) readCounters(now time.Duration) (monitor.Reading, error) {
	routes, flows := d.node.FirstRoutes(now, monitor.MostFlows)
	stats, err := d.readStats(now)
	if err != nil {
		return monitor.Reading{}, err
	}
	if flows > len(routes) {
		note := fmt.Sprintf("offered and saved traffic are of the first %d flows, of %d", len(routes), flows)
		stats.Notes = append(stats.Notes, note)
	}
	stats.Notes = append(stats.Notes, d.notesOnFollowing()...)
	return monitor.Reading{
		Started: d.started.UnixNano(),
		Uptime:  now,
		Stats:   *stats,
		Routes:  routes,
		Filters: monitor.Filters{Version: d.node.FiltersVersion() ^ uint64(d.started.UnixNano())},
	}, nil
}

func (d *routerDaemon) notesOnFollowing() []string {
	var notes []string
	for at, w := range d.receivers.watchers {
		view := w.view()
		note := fmt.Sprintf("%s follows %s", d.Interfaces[at.port], follow.Summary(len(view.Entities), view.IDs()))
		if view.IsOverLimit {
			note += "; " + follow.OverLimitNote
		}
		notes = append(notes, note)
	}
	slices.Sort(notes)
	return notes
}

func (d *routerDaemon) carriesDIS(session netip.AddrPort) (isDIS bool) {
	d.step(func(time.Duration) { isDIS = d.node.CarriesDIS(d.Config.Spaces, session) })
	return isDIS
}

// sample taps the ports, which portNames gives by ifindex, until the plan has its packets or its time is up.
func (d *routerDaemon) sample(
	ctx context.Context, plan monitor.Plan, portNames map[int]string, routes []router.RouteStatus, tally *monitor.Tally,
) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(plan.Delay):
	}
	tap, err := sock.TapSample(slices.Collect(maps.Keys(portNames)), plan.OneIn)
	if err != nil {
		return err
	}
	defer tap.Close()
	if d.XDP {
		d.step(func(time.Duration) { d.passUpFromXDP(routes) })
		defer d.followJoinedGroups()
	}
	if err := tap.SetReadDeadline(time.Now().Add(plan.Longest)); err != nil {
		return err
	}
	buffer := make([]byte, packet.MaxMTU)
	mtus := mtuCache{}
	for range monitor.SampleSize {
		raw, ifindex, err := tap.Read(buffer)
		if err != nil {
			break // The time is up.
		}
		if !mtus.isMerged(len(raw), ifindex) {
			tally.Add(portNames[ifindex], raw)
		}
	}
	return nil
}

// passUpFromXDP leaves the routes' packets to TC, since a tap sees nothing that XDP drops or redirects.
// followJoinedGroups undoes it.
func (d *routerDaemon) passUpFromXDP(routes []router.RouteStatus) {
	groups := make([]netip.Addr, len(routes))
	for i, route := range routes {
		groups[i] = route.Group
	}
	d.kernel.AddJoinedGroups(groups)
}

// An mtuCache has the MTU of each interface that has been asked about, by ifindex.
type mtuCache map[int]int

// isMerged reports whether a packet is several that an offload has joined, whose size says nothing of theirs.
func (c mtuCache) isMerged(size, ifindex int) bool {
	const fitsAnyLink = 576
	if size <= fitsAnyLink {
		return false
	}
	if c[ifindex] == 0 {
		link, err := net.InterfaceByIndex(ifindex)
		if err != nil {
			return false
		}
		c[ifindex] = link.MTU
	}
	return size > c[ifindex]
}
