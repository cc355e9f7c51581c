package core

import (
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// traits say where a service runs and what it needs. A service with none only reads or changes what its own host
// has, and is for a member of a federation that is neither saving nor restoring.
type traits uint

const (
	// A logged service changes the replicated state, so every host runs it. It returns once its own host has.
	logged traits = 1 << iota
	// confirmed makes a logged service return only once every host has run it, and has the filters in force.
	confirmed
	// A service for outsiders needs no federation, and one for strangers no connection either.
	outsiders
	strangers
	// These let a service run during a save or a restore.
	duringSave
	duringRestore

	local  traits = 0
	shared        = logged | confirmed
	always        = duringSave | duringRestore
)

func (t traits) has(some traits) bool { return t&some != 0 }

type service struct {
	name   string
	traits traits
	// newRequest makes the type that run takes.
	newRequest func() fedpro.Message
	// run must change nothing before its last chance to throw.
	run func(c *call, request fedpro.Message) (result fedpro.Message)
}

type serviceTable map[protowire.Number]*service

func allServices() serviceTable {
	t := serviceTable{}
	t.addFederationServices()
	t.addPointServices()
	t.addSaveServices()
	t.addRestoreServices()
	t.addDeclarationServices()
	t.addObjectServices()
	t.addSendingServices()
	t.addTransportServices()
	t.addOwnershipServices()
	t.addTimeServices()
	t.addRegionServices()
	t.addSupportServices()
	t.addSwitchServices()
	t.addManagement()
	return t
}

// answer serves some forms of a service that has a result.
func answer[Q, R fedpro.Message](t serviceTable, traits traits, run func(*call, Q) R, forms ...fedpro.Service[Q, R]) {
	for _, form := range forms {
		t[form.Number] = &service{
			name:       form.Name,
			traits:     traits,
			newRequest: func() fedpro.Message { return form.NewRequest() },
			run:        func(c *call, request fedpro.Message) fedpro.Message { return run(c, request.(Q)) },
		}
	}
}

var nothing = &fedpro.Nothing{}

// serve serves some forms of a service that has no result.
func serve[Q fedpro.Message](
	t serviceTable, traits traits, run func(*call, Q), forms ...fedpro.Service[Q, *fedpro.Nothing],
) {
	withResult := func(c *call, request Q) *fedpro.Nothing {
		run(c, request)
		return nothing
	}
	answer(t, traits, withResult, forms...)
}
