package monitor

import (
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// An Amount is packets and IP bytes, in all or each second.
type Amount struct {
	Packets float64 `json:"packets"`
	Bytes   float64 `json:"bytes"`
}

func (a Amount) plus(b Amount) Amount {
	return Amount{Packets: a.Packets + b.Packets, Bytes: a.Bytes + b.Bytes}
}

func (a Amount) times(factor float64) Amount {
	return Amount{Packets: a.Packets * factor, Bytes: a.Bytes * factor}
}

func amountOf(t datapath.Traffic) Amount {
	return Amount{Packets: float64(t.Packets), Bytes: float64(t.Bytes)}
}

func addTo(amounts map[string]Amount, name string, more Amount) {
	amounts[name] = amounts[name].plus(more)
}

// A Count is a running total, which never falls, and its rate over the latest interval.
type Count struct {
	Total Amount `json:"total"`
	Rate  Amount `json:"rate"`
}

// advance adds what came in an interval. perSecond is one over the interval's length, or zero if that is not known.
func (c Count) advance(more Amount, perSecond float64) Count {
	return Count{Total: c.Total.plus(more), Rate: more.times(perSecond)}
}

// Figures are all that is shown of a router. Once returned, they never change.
type Figures struct {
	Datapath string `json:"datapath"`
	// Uptime is in seconds.
	Uptime float64 `json:"uptime"`
	// HasRates is false for the first reading, and for the first after a restart.
	HasRates bool   `json:"has_rates"`
	Ports    []Port `json:"ports"`
	// Control is the IGMP, PIM and AFSP that the router sent, in bytes alone.
	Control Count `json:"control"`
	// Senders and Types divide up the data that arrived. Only the senders' packets are not estimates.
	Senders map[string]Count `json:"senders"`
	Types   map[string]Count `json:"types"`
	Notes   []string         `json:"notes"`
	Filters Filters          `json:"filters"`
	// Entities are those that were sampled lately.
	Entities []Entity    `json:"entities"`
	Changes  ChangeTimes `json:"changes"`
}

// A Port is the traffic out of one port, and who is on it.
type Port struct {
	Name    string       `json:"name"`
	Address netip.Prefix `json:"address"`
	// Offered is what the routes would send with no filter. Saved is the part that filters kept back.
	// Their bytes are estimates.
	Offered Count `json:"offered"`
	Sent    Count `json:"sent"`
	Saved   Count `json:"saved"`
	// Routers are the PIM neighbours, and AFSPRouters those of them that filter.
	Routers     []netip.Addr `json:"routers"`
	AFSPRouters []netip.Addr `json:"afsp_routers"`
	Groups      int          `json:"groups"`
}
