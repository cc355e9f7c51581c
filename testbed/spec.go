package testbed

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
)

// extensible lets a struct gain fields of any type later: a literal must name its fields, and == does not compile.
type extensible [0]func()

// A Spec is a scenario as Go values, for [Build]. Each field stands for the key of a scenario file
// that its tag names, and docs/scenarios.md describes those keys.
//
// A field that is zero is left out, and so has the file's default. To ask for a zero that is not the
// default, or for a key that has no field, give Build a setting such as "senders.0.start=0s".
//
// Wherever nodes or spaces are named, "h1..h9" stands for a range. Paths are relative to the working directory.
type Spec struct {
	// Name is the name in the report, "scenario" by default.
	Name string `key:"name"`
	// Seed decides all that is random. The default is 1, so seeds 0 and 1 give the same run.
	Seed uint64 `key:"seed"`
	// Duration ends the run. By default, it lasts until the traffic has ended and drained.
	Duration  time.Duration  `key:"duration"`
	Topology  TopologySpec   `key:"topology"`
	Spaces    []SpaceSpec    `key:"spaces"`
	Senders   []SenderSpec   `key:"senders"`
	Receivers []ReceiverSpec `key:"receivers"`
	Filtering FilteringSpec  `key:"filtering"`
	Events    []EventSpec    `key:"events"`

	_ extensible
}

// A TopologySpec names the nodes, and links them.
type TopologySpec struct {
	// File is a topology file, such as GML. The other fields add to its routers and links.
	File    string   `key:"file"`
	Routers []string `key:"routers"`
	// PlainRouters forward multicast, with no AFSP and no filters.
	PlainRouters []string `key:"plain_routers"`
	// Hosts are each on exactly one link.
	Hosts []string   `key:"hosts"`
	Links []LinkSpec `key:"links"`

	_ extensible
}

// A LinkSpec is one link or shared LAN.
type LinkSpec struct {
	// Ends names two nodes, or more for a shared LAN.
	Ends []string `key:"ends,required"`
	// Name is what the report calls a LAN.
	Name string `key:"name"`
	// Delay is one way. By default it is 1 ms in the emulator, and none is added in the live modes.
	Delay time.Duration `key:"delay"`
	// Jitter adds a uniform delay of up to this much, and does not reorder.
	Jitter time.Duration `key:"jitter"`
	// Rate is in bits a second, with no limit by default.
	Rate float64 `key:"rate"`
	// Queue is how many packets may wait for the rate, 1,000 by default.
	Queue int `key:"queue"`
	// Loss is the share of packets that are lost, from 0 to 1.
	Loss float64 `key:"loss"`
	// MTU is the size of the largest IP packet, from 576 to 65,535 bytes. The default is 1,500.
	MTU int `key:"mtu"`

	_ extensible
}

// A SpaceSpec is a multicast group, and the layout of its payloads.
type SpaceSpec struct {
	Name string `key:"name,required"`
	// Group is an IPv4 multicast address and a UDP port.
	Group netip.AddrPort `key:"group,required"`
	// Layout is [filter.DIS], or a space from [filter.NewSpace] in which every field has a name.
	Layout *filter.Space `key:"layout,required"`
	// PDUs is "all" to filter every PDU of the DIS layout. The default is "entity_state", with which any other passes.
	PDUs string `key:"pdus"`
	// Fragments is "filter" to filter a fragmented datagram by its first fragment, as PDUs "all" always does.
	// The default is "pass".
	Fragments string `key:"fragments"`

	_ extensible
}

// A SenderSpec is a host that sends to a space. It needs exactly one of Trace, Capture and Generate.
type SenderSpec struct {
	Host  string `key:"host,required"`
	Space string `key:"space,required"`
	// Start is the time of the first datagram. The default is 1 s, by when signalling has settled.
	Start time.Duration `key:"start"`
	// Region is an expression that all the sender's records satisfy, for cooperative filtering.
	Region   string        `key:"region"`
	Trace    *TraceSpec    `key:"trace"`
	Capture  *CaptureSpec  `key:"capture"`
	Generate *GenerateSpec `key:"generate"`

	_ extensible
}

// A TraceSpec sends one datagram for each row of a CSV file.
type TraceSpec struct {
	File string `key:"file,required"`
	// Speedup divides the times in the file. The default is 1.
	Speedup float64 `key:"speedup"`
	// Columns gives the heading of each column that is not known by its name, as in {"id": "Flight"}.
	Columns map[string]string `key:"columns"`

	_ extensible
}

// A CaptureSpec sends the UDP payloads of a pcap or pcapng file.
type CaptureSpec struct {
	File string `key:"file,required"`
	// Speedup divides the times in the file. The default is 1.
	Speedup float64 `key:"speedup"`
	// Port, if set, keeps only the datagrams to this UDP port.
	Port uint16 `key:"port"`

	_ extensible
}

// A GenerateSpec makes entities that move in straight lines within an area, and report in turn.
type GenerateSpec struct {
	// Entities is how many there are, 1 by default.
	Entities int `key:"entities"`
	// Rate is the datagrams a second from each entity, 1 by default.
	Rate float64 `key:"rate"`
	// Duration is how long the entities send. By default that is until the scenario's Duration, or else for 10 s.
	Duration time.Duration `key:"duration"`
	// Speed is in units a second, which are metres for DIS. The default is 10.
	Speed float64 `key:"speed"`
	// Around is the area for the DIS layout.
	Around AreaSpec `key:"around"`
	// Ranges is the area for any other layout: the least and the greatest value of each named dimension.
	// The others are then 0. With no ranges, each dimension runs from 0 to 100.
	Ranges map[string][2]float64 `key:"ranges"`

	_ extensible
}

// An AreaSpec is a part of the Earth.
type AreaSpec struct {
	// Lat and Lon are the centre, in degrees.
	Lat float64 `key:"lat"`
	Lon float64 `key:"lon"`
	// Alt is the altitude, in metres.
	Alt float64 `key:"alt"`
	// Reach is how far the area goes each way, in metres. The default is 50 km.
	Reach float64 `key:"reach"`

	_ extensible
}

// A ReceiverSpec is a program that receives a space. Several on one host get the union of their filters.
type ReceiverSpec struct {
	Host  string `key:"host,required"`
	Space string `key:"space,required"`
	// Filter is an expression. A receiver with no filter gets the whole group.
	Filter string `key:"filter"`
	// Priority says what to keep when a link is overloaded. Higher goes first.
	Priority uint8 `key:"priority"`
	// Follow is "local" for a copy of Filter round each DIS entity that the host sends.
	Follow string `key:"follow"`

	_ extensible
}

// A FilteringSpec says how routers filter.
type FilteringSpec struct {
	// Strategy is "merge", which is the default, "cooperative", or "none" for plain multicast.
	Strategy string `key:"strategy"`
	// Budget is the most boxes that a router asks of a neighbour for one space. By default, requests are exact.
	Budget int `key:"budget"`
	// Cost is what a budget keeps small: "volume", which is the default, or sampled "traffic".
	Cost string `key:"cost"`

	_ extensible
}

// An EventSpec is something that happens during the run. It needs exactly one field beside At.
type EventSpec struct {
	At time.Duration `key:"at,required"`
	// Join adds a receiver.
	Join *ReceiverSpec `key:"join"`
	// Change replaces all of a host's receivers in a space with this one.
	Change *ReceiverSpec `key:"change"`
	// Leave removes all of a host's receivers in a space. It takes only Host and Space.
	Leave *ReceiverSpec `key:"leave"`
	// Link changes every link between two nodes.
	Link *LinkChangeSpec `key:"link"`
	// LinkDown names two nodes, and fails every link between them.
	LinkDown []string `key:"link_down"`
	// LinkUp names two nodes, and restores every link between them.
	LinkUp []string `key:"link_up"`
	// Restart names the routers or hosts whose daemons are killed and started again.
	Restart []string `key:"restart"`

	_ extensible
}

// A LinkChangeSpec gives links new values, which mean what they do in a [LinkSpec].
// A field that is zero leaves its value as it is.
type LinkChangeSpec struct {
	// Ends names two nodes.
	Ends []string `key:"ends,required"`
	// Reset first puts back the values that the links started with.
	Reset  bool          `key:"reset"`
	Delay  time.Duration `key:"delay"`
	Jitter time.Duration `key:"jitter"`
	Rate   float64       `key:"rate"`
	Loss   float64       `key:"loss"`
	MTU    int           `key:"mtu"`

	_ extensible
}
