package testbed

// A Report is the outcome of a run. As JSON, it is what "activerouter run --json" prints.
// docs/reports.md says more about each figure.
type Report struct {
	// Version is the version of the report's format.
	Version int `json:"version"`
	// Name is the scenario's name.
	Name string `json:"name"`
	// Mode is how the scenario was run.
	Mode Mode `json:"mode"`
	// Seed is the scenario's seed.
	Seed uint64 `json:"seed"`
	// Totals sums the whole run.
	Totals Totals `json:"totals"`
	// Receivers has one entry for each host in each space that it joined.
	Receivers []Receiver `json:"receivers"`
	// Links has one entry for each end of each link.
	Links []Link `json:"links"`
	// Routers has one entry for each router.
	Routers []Router `json:"routers"`
	// Groupings has one entry for each space that has a pool of groups.
	Groupings []Grouping `json:"groupings,omitempty"`
	// Recoveries has one entry for each space that uses SRM, Scalable Reliable Multicast.
	Recoveries []Recovery `json:"srm,omitempty"`
	// Senders has one entry for each sender whose datagrams are spread over time. It is nil in the emulator.
	Senders []Sender `json:"senders,omitempty"`
	// InFlight is the load on the links over time. It is nil in the live modes.
	InFlight *InFlight `json:"in_flight,omitempty"`
	// Partner is nil unless a co-simulator joined the run.
	Partner *Partner `json:"partner,omitempty"`
	// Partial says that the run was interrupted, and that the figures cover what had been sent by then.
	Partial bool `json:"partial,omitempty"`
}

// Unexplained counts the wanted datagrams that went missing with no known cause.
func (r *Report) Unexplained() int { return r.Totals.MissedBy.Unexplained }

// Totals sums the whole run.
type Totals struct {
	// Sent counts the datagrams of all senders.
	Sent int `json:"sent"`
	// Deliveries is the sum over all receivers.
	Deliveries
	// LinkPackets counts data packets, once for each link that they crossed.
	LinkPackets uint64 `json:"link_packets"`
	// LinkBytes is the size of those packets, in IP bytes.
	LinkBytes uint64 `json:"link_bytes"`
	// ControlBytes is the size of all IGMP, PIM and AFSP messages, in IP bytes.
	// The live modes leave out the hosts' own IGMP.
	ControlBytes uint64 `json:"control_bytes"`
	// Planes is the sum of [Router.Planes] over all routers.
	Planes int `json:"planes"`
	// MissedBy splits Missed by cause.
	MissedBy Causes `json:"missed_by"`
	// Delay is the time from sending to arrival.
	Delay Delay `json:"delay"`
	// ControlOverMTU counts the control packets that the emulator lost for being larger than a link's MTU.
	ControlOverMTU uint64 `json:"control_over_mtu,omitempty"`
}

// A Sender is how fast one sender of a live run sent.
type Sender struct {
	// Host is the host's name.
	Host string `json:"host"`
	// Space is the space's name.
	Space string `json:"space"`
	// RateAsked is the scenario's mean rate, in datagrams a second.
	RateAsked float64 `json:"rate_asked"`
	// RateReached is the mean rate at which the datagrams really left.
	RateReached float64 `json:"rate_reached"`
	// FellBehind says that the sender reached under 90% of its rate, and ended over 250 ms late.
	FellBehind bool `json:"fell_behind"`
}

// A Receiver is one host in one space.
type Receiver struct {
	// Host is the host's name.
	Host string `json:"host"`
	// Space is the space's name.
	Space string `json:"space"`
	// Deliveries counts what the host wanted and what it got.
	Deliveries
	// MissedBy splits Missed by cause.
	MissedBy Causes `json:"missed_by"`
	// LastMiss is when the latest missed datagram was sent, in seconds, or zero.
	// A miss counts here only if a route led to the host.
	LastMiss float64 `json:"last_miss,omitempty"`
	// LastUnwanted is when the latest unwanted datagram was sent, in seconds, or zero.
	LastUnwanted float64 `json:"last_unwanted,omitempty"`
	// LastDuplicate is when the latest duplicated datagram was sent, in seconds, or zero.
	LastDuplicate float64 `json:"last_duplicate,omitempty"`
}

// Deliveries counts datagrams, with Delivered = Wanted - Missed + Unwanted.
type Deliveries struct {
	// Wanted counts those that matched the filter when they were sent, or that no filter can classify.
	Wanted int `json:"wanted"`
	// Delivered counts the distinct datagrams that arrived.
	Delivered int `json:"delivered"`
	// Unwanted counts those that arrived and were not wanted.
	Unwanted int `json:"unwanted"`
	// Duplicates counts the copies beyond the first.
	Duplicates int `json:"duplicates"`
	// Missed counts those that were wanted and did not arrive.
	Missed int `json:"missed"`
}

// Causes counts missed datagrams by why they were missed.
type Causes struct {
	// Settling counts those sent while the change that asked for them was on its way, or withdrawn in flight.
	Settling int `json:"settling"`
	// Loss counts those that a link lost.
	Loss int `json:"loss"`
	// Queue counts those that found a queue full. In the live modes it is an estimate.
	Queue int `json:"queue"`
	// Shed counts those that an overloaded port dropped by priority.
	Shed int `json:"shed"`
	// Fault counts those that had no route, or were in flight around a restart or a link's change on their path.
	Fault int `json:"fault"`
	// Control counts those that were missed because a link on their path lost a control message.
	Control int `json:"control"`
	// Unexplained counts those with no known cause. It should be zero.
	Unexplained int `json:"unexplained"`
}

// A Delay is the time from sending to arrival, in seconds, over all deliveries. A percentile is at most 2% high.
type Delay struct {
	// Mean is the arithmetic mean.
	Mean float64 `json:"mean"`
	// P50 is the median.
	P50 float64 `json:"p50"`
	// P90 is the 90th percentile.
	P90 float64 `json:"p90"`
	// P99 is the 99th percentile.
	P99 float64 `json:"p99"`
	// Max is the longest delay.
	Max float64 `json:"max"`
}

// A Link is the data that one end of a link sent.
type Link struct {
	// From names the node that sent.
	From string `json:"from"`
	// To names the node at the other end, or the shared LAN.
	To string `json:"to"`
	// Packets counts IP packets of data.
	Packets uint64 `json:"packets"`
	// Bytes is the size of those packets, in IP bytes.
	Bytes uint64 `json:"bytes"`
}

// A Router is a router's tables at the end of the run, and its counts.
type Router struct {
	// Name is the router's name.
	Name string `json:"name"`
	// Boxes is the size of the router's filter tables.
	Boxes int `json:"boxes"`
	// Planes counts comparisons: the finite box bounds in force, for each announced sender on each filtered port.
	Planes int `json:"planes"`
	// Unjudged counts the packets that were forwarded because a filter could not classify them.
	Unjudged uint64 `json:"unjudged"`
	// Overworked counts the packets that were forwarded because their lookup passed its limit.
	Overworked uint64 `json:"overworked"`
	// Drops counts the packets that the router dropped.
	Drops Drops `json:"drops"`
	// ShedByPriority splits Drops.Shed by the highest priority that wanted each copy.
	ShedByPriority map[uint8]uint64 `json:"shed_by_priority"`
	// OutsideRegion counts the times that a sender broke its declared region.
	OutsideRegion uint64 `json:"outside_region"`
	// FastPath counts the packets that an eBPF router's kernel forwarded, filtered or shed by itself.
	FastPath uint64 `json:"fast_path,omitempty"`
	// ExactChecks counts the packets of FastPath for which the kernel read a box or ran its program.
	ExactChecks uint64 `json:"exact_checks,omitempty"`
	// InUserspace counts the packets that a live router's own process handled.
	InUserspace uint64 `json:"in_userspace,omitempty"`
}

// Drops counts the packets that a router dropped, by reason.
type Drops struct {
	// Filtered counts the packets that no port's filter admitted.
	Filtered uint64 `json:"filtered"`
	// NoRoute counts the packets whose multicast route had no outgoing port.
	NoRoute uint64 `json:"no_route"`
	// WrongPort counts the packets that failed the reverse path check.
	WrongPort uint64 `json:"wrong_port"`
	// TTL counts the packets whose time to live ran out.
	TTL uint64 `json:"ttl"`
	// Queue counts the copies that found a queue full.
	Queue uint64 `json:"queue"`
	// Shed counts the copies that an overloaded port dropped by priority.
	Shed uint64 `json:"shed"`
	// Malformed counts the packets that could not be parsed.
	Malformed uint64 `json:"malformed"`
}

// A Grouping is how a space used its pool of groups.
type Grouping struct {
	// Space is the space's name.
	Space string `json:"space"`
	// Strategy names the way in which groups were assigned.
	Strategy string `json:"strategy"`
	// GroupsUsed counts the groups that carried something.
	GroupsUsed int `json:"groups_used"`
	// Copies counts the datagrams that were sent point to point.
	Copies int `json:"copies"`
	// DeliveryTime is the mean time until a wanted datagram has been read, in seconds.
	// It includes the hosts' times to send and receive.
	DeliveryTime float64 `json:"delivery_time"`
}

// A Recovery is what SRM did in one space.
type Recovery struct {
	// Space is the space's name.
	Space string `json:"space"`
	// Losses counts each datagram that each member found missing.
	Losses int `json:"losses"`
	// Recovered counts the losses that were repaired.
	Recovered int `json:"recovered"`
	// Delay is the mean time from finding a loss to its repair, in seconds.
	Delay float64 `json:"recovery_delay"`
	// DuplicateRequests is the mean count of requests beyond the first, for each datagram that had any.
	DuplicateRequests float64 `json:"duplicate_requests"`
	// DuplicateRepairs is the mean count of repairs beyond the first, for each datagram that had any.
	DuplicateRepairs float64 `json:"duplicate_repairs"`
}

// InFlight is the load on the links over time.
type InFlight struct {
	// Step is the length of each interval, in seconds. The first starts at time 0.
	Step float64 `json:"step"`
	// Packets is the mean count of data packets on links and in their queues, in each interval.
	Packets []float64 `json:"packets"`
}

// A Partner is a co-simulator that joined the run by the backplane.
type Partner struct {
	// Name is the name that the co-simulator gave.
	Name string `json:"name"`
	// Figures holds the co-simulator's own results, by name.
	Figures map[string]float64 `json:"figures"`
}
