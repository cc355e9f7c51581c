package core

import (
	"time"

	"github.com/activerouter/activerouter/ddm"
)

// A view is what only a federate's own host knows of it. Its exported fields go into a save.
type view struct {
	Known map[handle]*knownObject
	// Wanted are the classes that it publishes, and was told that somebody wants.
	Wanted set
	// Bounds are the ranges of its regions as they were last set, by region and dimension.
	Bounds map[handle]map[handle]ddm.Range

	// Stamped wait for their time, and Held for the federate to advance.
	Stamped stampedQueue
	Held    []*message
	// Retractable are the messages that it has been given, and that their senders may still retract.
	Retractable []retraction
	// LastSerial numbers the messages that it sends in timestamp order.
	LastSerial uint64

	Tallies [tallyKinds]tally
	// Invocations counts its calls and callbacks that have been reported.
	Invocations int64
	stopwatch
	// nextUpdate is when its periodic attributes are next sent, or zero.
	nextUpdate time.Duration

	// queuedBytes is about the size of Stamped and Held.
	queuedBytes int
	// pruneAt is the length at which Retractable is next pruned.
	pruneAt int
}

// A knownObject outlives its object while the removal waits to be delivered.
type knownObject struct {
	Class handle
	Name  string
	// InScope are the attributes that the federate was told it may be given.
	InScope set `json:",omitempty"`
	// Relevant gives the rates of the attributes that it was told to update.
	Relevant map[handle]string `json:",omitempty"`
	// Offered are the attributes that it has been asked to take over.
	Offered set `json:",omitempty"`
	// These say that it has been counted among the objects that the federate has updated, or reflected.
	Updated   bool `json:",omitempty"`
	Reflected bool `json:",omitempty"`

	// due is when each attribute with a limited rate may next be reflected.
	due map[handle]time.Duration
}

func newView() *view {
	return &view{Known: map[handle]*knownObject{}, Bounds: map[handle]map[handle]ddm.Range{}}
}
