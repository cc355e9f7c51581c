package core

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/timing"
	"github.com/activerouter/activerouter/internal/match/grouping"
)

// The exported fields of these types are the replicated state. Only an entry of the log may change them, and it must
// do so alike on every host. They are also what a save file holds, so renaming one needs a migration.

type handle = fedpro.ID

type set = map[handle]bool

// Grouping says how regions map onto multicast groups.
type Grouping struct {
	Strategy grouping.Strategy
	Groups   int
	// First is the group of what has no region. The pool follows it, and then one group for each host.
	First netip.AddrPort
}

// A world is all that the hosts agree on.
type world struct {
	// Applied is the index of the last entry.
	Applied     uint64
	Grouping    Grouping
	Hosts       map[uint32]*hostRecord
	Federations map[string]*federation
	LastID      uint32

	byID    map[uint32]*federation
	members map[caller]*federate
}

type hostRecord struct {
	Address string
	// LastTimed is the last timestamp-ordered datagram that an entry has accounted for. One that comes now is too late.
	LastTimed uint64
}

// A caller is a session of a host.
type caller struct {
	Host    uint32
	Session uint32
}

type federation struct {
	// ID is in every message. A restore changes it, so that what was on its way is not delivered.
	ID    uint32
	Name  string
	Time  timing.Kind
	Model *fom.Model
	// Switches start as the model's.
	Switches map[string]bool
	// Handles gives those of the model's names, each after a letter for its kind.
	Handles map[string]handle
	// Last is the last handle of any kind.
	Last handle

	Federates map[handle]*federate
	Objects   map[handle]*object
	// Leaving are the objects that were deleted in timestamp order, and that somebody may still know.
	Leaving []handle
	// Names gives the federate that has reserved each, or the object that has it.
	Names   map[string]handle
	Regions map[handle]*region
	Points  map[string]*syncPoint

	MOM federationMOM

	Save    *save    `json:",omitempty"`
	Restore *restore `json:",omitempty"`

	// Slots are the dimensions that have a place in the interest header.
	Slots []handle
	// Grid has the first region's first two dimensions.
	Grid []handle
	// Current gives the update regions that have a group. Receivers also join those of Next, before it takes over.
	Current map[handle]int
	Next    map[handle]int

	catalog
	// members are the federates in the order of their handles, and clocks are theirs.
	members []*federate
	clocks  []*timing.Clock
	matcher *ddm.Matcher
	planner *grouping.Planner
	// reporting says that this host's report of its federates' queues is on its way to the log.
	reporting bool
	// regrouping says that a plan of this host's has yet to take over.
	regrouping bool

	watch watch
	// commands gives the classes that are commands to the RTI, as they are in the model commandsOf.
	commands   map[handle]*class
	commandsOf *fom.Model
}

type federate struct {
	caller
	Handle handle
	Name   string
	Type   string

	// The next three go by class and then attribute. An interaction class has the one attribute wholeInteraction.
	Published  map[handle]set
	Transports map[handle]map[handle]handle
	Orders     map[handle]map[handle]fedpro.Order
	// ImplicitPrivilege has the classes at which it publishes the privilege to delete without having asked to.
	ImplicitPrivilege set
	// Subscribed goes by class, attribute and region.
	Subscribed map[handle]map[handle]subscriptions
	// These go by object class and then interaction class. The second says whether the subscription is universal.
	PublishedDirected  map[handle]set
	SubscribedDirected map[handle]set

	Switches        map[string]bool
	AutomaticResign fedpro.ResignAction

	Clock timing.Clock
	// Asynchronous lets a constrained federate have receive-order messages while it is not advancing.
	Asynchronous bool
	// Retracted gives the timestamps of its retracted messages, until it is too late to retract them again.
	Retracted map[uint64]timing.Time

	MOM federateMOM

	federation *federation
	// regions are those in its subscriptions.
	regions set
	// view is nil unless the federate is on this host.
	view *view
}

// subscriptions are those to one attribute, by region.
type subscriptions = map[handle]subscription

type subscription struct {
	Active bool `json:",omitempty"`
	// Rate is empty for the default rate, which has no limit.
	Rate string `json:",omitempty"`
}

type object struct {
	Handle handle
	Class  handle
	Name   string
	// Producer registered it.
	Producer handle
	// Owned has the attributes that have an owner.
	Owned map[handle]*attribute
	// Transfers has those that are on offer, or that a federate wants.
	Transfers map[handle]*transfer `json:",omitempty"`
	Deletion  *deletion            `json:",omitempty"`
}

type attribute struct {
	Owner handle
	// KnownClass is the class at which the owner knows the object.
	KnownClass handle
	Transport  handle
	Order      fedpro.Order
	Regions    set
}

// sortedKeys gives the order in which an entry must visit a map, if that order could show.
func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K {
	keys := slices.AppendSeq(make([]K, 0, len(m)), maps.Keys(m))
	slices.Sort(keys)
	return keys
}

// inner makes the map for a key if there is none.
func inner[V any](m map[handle]map[handle]V, key handle) map[handle]V {
	if m[key] == nil {
		m[key] = map[handle]V{}
	}
	return m[key]
}

func (f *federation) newHandle() handle {
	f.Last++
	return f.Last
}

// index makes all that is not exported.
func (w *world) index() {
	w.byID = map[uint32]*federation{}
	w.members = map[caller]*federate{}
	for _, f := range w.Federations {
		w.add(f)
	}
}

// add takes in a federation that is new, or has just been decoded.
func (w *world) add(f *federation) {
	f.index(w.Grouping)
	w.Federations[f.Name] = f
	w.byID[f.ID] = f
	for _, member := range f.members {
		w.members[member.caller] = member
	}
}

func (f *federation) index(g Grouping) {
	f.buildCatalog()
	f.matcher = ddm.NewMatcher()
	f.planner = grouping.NewPlanner(g.Strategy, g.Groups, grouping.UsualModel)
	f.listMembers()
	for _, member := range f.members {
		f.rematch(member)
	}
	for _, id := range sortedKeys(f.Regions) {
		f.rematchRegion(id)
	}
}

// listMembers follows a change to Federates.
func (f *federation) listMembers() {
	f.members = nil
	f.clocks = nil
	for _, id := range sortedKeys(f.Federates) {
		member := f.Federates[id]
		member.federation = f
		f.members = append(f.members, member)
		f.clocks = append(f.clocks, &member.Clock)
	}
}
