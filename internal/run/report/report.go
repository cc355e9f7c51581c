// Package report is the outcome of a run. Start at [New], which makes one from a ledger.
//
// Users store its JSON, so its types only grow. Package testbed has a documented twin of each,
// which must gain the same fields.
package report

// A Mode is a way to run a scenario.
type Mode string

// The modes.
const (
	Emu       Mode = "emu"
	Userspace Mode = "userspace"
	EBPF      Mode = "ebpf"
)

// A Report is the outcome of a run. As JSON, it is what "activerouter run
// --json" prints. docs/reports.md defines each figure.
type Report struct {
	Version    int        `json:"version"`
	Name       string     `json:"name"`
	Mode       Mode       `json:"mode"`
	Seed       uint64     `json:"seed"`
	Totals     Totals     `json:"totals"`
	Receivers  []Receiver `json:"receivers"`
	Links      []Link     `json:"links"`
	Routers    []Router   `json:"routers"`
	Groupings  []Grouping `json:"groupings,omitempty"`
	Recoveries []Recovery `json:"srm,omitempty"`
	// Senders is absent in the emulator, which always keeps to the schedule.
	Senders []Sender `json:"senders,omitempty"`
	// InFlight is absent in the live modes.
	InFlight *InFlight `json:"in_flight,omitempty"`
	// Partner is the other simulator's name and its own figures.
	Partner *Partner `json:"partner,omitempty"`
	// Partial says that the run was interrupted, and that the figures are of what had been sent by then.
	Partial bool `json:"partial,omitempty"`
}

// A Partner is a simulator that joined the run by the backplane.
type Partner struct {
	Name    string             `json:"name"`
	Figures map[string]float64 `json:"figures"`
}

// InFlight is the mean count of data packets on links and in their queues, in each Step of so many seconds from time 0.
type InFlight struct {
	Step    float64   `json:"step"`
	Packets []float64 `json:"packets"`
}

// A Delay is in seconds, from sending to arrival, over all deliveries.
type Delay struct {
	Mean float64 `json:"mean"`
	P50  float64 `json:"p50"`
	P90  float64 `json:"p90"`
	P99  float64 `json:"p99"`
	Max  float64 `json:"max"`
}

// A Recovery is what SRM did in one space.
type Recovery struct {
	Space string `json:"space"`
	// Losses counts each datagram that each member found missing.
	Losses    int `json:"losses"`
	Recovered int `json:"recovered"`
	// Delay is the mean, in seconds, from finding a loss to its repair.
	Delay float64 `json:"recovery_delay"`
	// These are the mean count beyond the first, for each datagram that had any.
	DuplicateRequests float64 `json:"duplicate_requests"`
	DuplicateRepairs  float64 `json:"duplicate_repairs"`
}

// A Grouping is how a space used its pool of groups.
type Grouping struct {
	Space    string `json:"space"`
	Strategy string `json:"strategy"`
	// GroupsUsed counts those that carried something, and Copies the datagrams sent point to point.
	GroupsUsed int `json:"groups_used"`
	Copies     int `json:"copies"`
	// DeliveryTime is the mean, in seconds, until a wanted datagram has been read, with the hosts' times to send and receive.
	DeliveryTime float64 `json:"delivery_time"`
}

// Deliveries counts datagrams, with Delivered = Wanted - Missed + Unwanted.
type Deliveries struct {
	Wanted     int `json:"wanted"`
	Delivered  int `json:"delivered"`
	Unwanted   int `json:"unwanted"`
	Duplicates int `json:"duplicates"`
	Missed     int `json:"missed"`
}

// Totals sums the whole run.
type Totals struct {
	Sent int `json:"sent"`
	Deliveries
	LinkPackets  uint64 `json:"link_packets"`
	LinkBytes    uint64 `json:"link_bytes"`
	ControlBytes uint64 `json:"control_bytes"`
	Planes       int    `json:"planes"`
	MissedBy     Causes `json:"missed_by"`
	Delay        Delay  `json:"delay"`
	// ControlOverMTU is counted only by the emulator.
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
	Host  string `json:"host"`
	Space string `json:"space"`
	Deliveries
	MissedBy Causes `json:"missed_by"`
	// LastMiss is when, in seconds, the latest datagram was sent that was missed
	// though a route led here. The other two are that for extra ones.
	LastMiss      float64 `json:"last_miss,omitempty"`
	LastUnwanted  float64 `json:"last_unwanted,omitempty"`
	LastDuplicate float64 `json:"last_duplicate,omitempty"`
}

// Causes counts missed datagrams by why they were missed.
type Causes struct {
	Settling    int `json:"settling"`
	Loss        int `json:"loss"`
	Queue       int `json:"queue"`
	Shed        int `json:"shed"`
	Fault       int `json:"fault"`
	Control     int `json:"control"`
	Unexplained int `json:"unexplained"`
}

// A Link is the data that one end sent, in IP packets and bytes. On a shared
// LAN, To is the LAN's name.
type Link struct {
	From    string `json:"from"`
	To      string `json:"to"`
	Packets uint64 `json:"packets"`
	Bytes   uint64 `json:"bytes"`
}

// A Router is a router's tables at the end of the run, and its counts.
type Router struct {
	Name   string `json:"name"`
	Boxes  int    `json:"boxes"`
	Planes int    `json:"planes"`
	// Unjudged packets were forwarded because a filter could not classify them, and
	// Overworked ones because they reached the limit on work.
	Unjudged   uint64 `json:"unjudged"`
	Overworked uint64 `json:"overworked"`
	Drops      Drops  `json:"drops"`
	// ShedByPriority parts Drops.Shed by the highest priority that wanted each.
	ShedByPriority map[uint8]uint64 `json:"shed_by_priority"`
	// OutsideRegion counts the times that a sender broke its declared region.
	OutsideRegion uint64 `json:"outside_region"`
	// FastPath counts the packets that an eBPF router's kernel forwarded, filtered or shed by itself.
	// ExactChecks counts those of them for which it read a box or ran its program.
	FastPath    uint64 `json:"fast_path,omitempty"`
	ExactChecks uint64 `json:"exact_checks,omitempty"`
	// InUserspace counts the packets that a live router's own process handled.
	InUserspace uint64 `json:"in_userspace,omitempty"`
}

// Drops counts the packets that a router dropped, by reason.
type Drops struct {
	Filtered  uint64 `json:"filtered"`
	NoRoute   uint64 `json:"no_route"`
	WrongPort uint64 `json:"wrong_port"`
	TTL       uint64 `json:"ttl"`
	Queue     uint64 `json:"queue"`
	Shed      uint64 `json:"shed"`
	Malformed uint64 `json:"malformed"`
}

// Unexplained counts the wanted datagrams that went missing with no known cause.
func (r *Report) Unexplained() int { return r.Totals.MissedBy.Unexplained }
