package ctl

import (
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// The operations of a router daemon. Their results are in package router.
const (
	OpRoutes           = "routes"
	OpFilters          = "filters"
	OpStats            = "stats"
	OpDecision         = "decision"
	OpInstalledFilters = "holdings"
	// OpWatch samples the traffic, which takes most of a second, and gives a monitor.Reading.
	OpWatch = "watch"
	// OpPortLink tells a lab's router that one of its links has changed.
	OpPortLink = "port_link"
)

// A PortLink is what a lab's router cannot learn from the kernel about a port's link.
type PortLink struct {
	Port string `json:"port"`
	// Rate is in bits a second. Zero is no limit.
	Rate float64 `json:"rate"`
	// MTULimit, unless it is zero, holds the router below its interface's MTU.
	MTULimit int `json:"mtu_limit"`
}

// A WatchHint is what the asker of OpWatch knows from its last reading. The daemon keeps nothing between readings.
type WatchHint struct {
	// Rate is the packets that arrive each second.
	Rate float64 `json:"rate"`
	// FiltersVersion is that of the filters that the asker has, which need not be sent again.
	FiltersVersion uint64 `json:"filters_version"`
}

// The operations of a host daemon. A subscription or an announcement lasts as
// long as its connection.
const (
	// OpSubscribe sets the connection's filter, and gives its wire.Space once that is in force.
	OpSubscribe = "subscribe"
	// OpFollow is OpSubscribe for a filter that follows entities. It is an operation of its own,
	// so that a daemon that cannot follow refuses it.
	OpFollow = "follow"
	// OpAnnounce says that the host sends to a space, within any expression given, and gives that space.
	OpAnnounce = "announce"
	// OpStatus gives a HostStatus.
	OpStatus = "status"
)

// HostStatus is "afsp status".
type HostStatus struct {
	Interface     string               `json:"interface"`
	Address       netip.Prefix         `json:"address"`
	Routers       []netip.Addr         `json:"routers"`
	Spaces        []wire.Space         `json:"spaces"`
	Subscriptions []SubscriptionStatus `json:"subscriptions"`
	ControlBytes  uint64               `json:"control_bytes"`
	Malformed     uint64               `json:"malformed"`
	Refused       auth.Refusals        `json:"refused"`
}

// A SubscriptionStatus is one program's filter.
type SubscriptionStatus struct {
	Space string `json:"space"`
	// Expression is cut short after 200 characters.
	Expression string `json:"expression"`
	Priority   uint8  `json:"priority"`
	Boxes      int    `json:"boxes"`
	InForce    bool   `json:"in_force"`
	// FilteringStopsAt is a router of an earlier release, which was asked for a superset of the filter.
	FilteringStopsAt netip.Addr `json:"filtering_stops_at,omitzero"`
	// Following is nil for a fixed filter.
	Following *Following `json:"following,omitempty"`
}

// Following says what a filter follows.
type Following struct {
	// Target is "local" or SITE:APPLICATION:ENTITY.
	Target   string `json:"target"`
	Entities int    `json:"entities"`
	// IDs are those of the first few entities.
	IDs []string `json:"ids"`
	// OverLimit says that there are too many entities, so that the filter is as wide as it can be.
	OverLimit bool `json:"over_limit"`
}
