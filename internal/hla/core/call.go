package core

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// mostEntryBytes leaves room in a link's largest message for the rest of an entry.
const mostEntryBytes = 120 << 20

// A call is one service being carried out.
type call struct {
	*Host
	who     caller
	number  protowire.Number
	service *service
	request fedpro.Message
	// entry is nil unless the service is logged.
	entry *rtiwire.Call
	// These are nil unless the caller has joined.
	f  *federation
	me *federate
	// sendsCommand says that a sending service has found that it must be logged after all.
	sendsCommand bool
}

// throw ends a call with one of the standard's exceptions. Only attempt recovers from it.
func throw(fault fedpro.Fault, details string) {
	panic(fault.With(details))
}

func require(holds bool, fault fedpro.Fault, details string) {
	if !holds {
		throw(fault, details)
	}
}

// attempt returns what a function throws, or nil.
func attempt(run func()) (thrown *fedpro.Exception) {
	defer func() {
		cause := recover()
		exception, ours := cause.(*fedpro.Exception)
		if cause != nil && !ours {
			panic(cause)
		}
		thrown = exception
	}()
	run()
	return nil
}

// begin answers a local call at once, and submits a logged one.
func (h *Host) begin(s *session, next waitingCall) {
	request := next.request
	s.command = next.command
	c := h.newCall(caller{Host: h.id, Session: s.id})
	var result fedpro.Message
	thrown := attempt(func() {
		c.decode(request, s.command != nil)
		if s.command != nil {
			require(c.me == s.command.target, fedpro.FederateNotExecutionMember, "it has resigned or been restored")
		}
		require(s.connected || c.service.traits.has(strangers), fedpro.NotConnected, "connect first")
		c.requireNoAnswerKeptBack(s)
		c.stopKeepingBack(s)
		if !c.service.traits.has(logged) {
			result = c.run()
		}
		if c.service.traits.has(logged) || c.sendsCommand {
			c.submitCall(s, request)
		}
	})
	if !s.busy {
		c.reportCall(s, result, thrown)
		h.scratch = c.appendResponse(h.scratch[:0], result, thrown)
		h.respond(s, h.scratch)
	}
	h.doChores()
}

func (h *Host) newCall(who caller) *call {
	c := &call{Host: h, who: who, me: h.world.members[who]}
	if c.me != nil {
		c.f = c.me.federation
	}
	return c
}

// decode knows the RTI's own services only in a request that is trusted.
func (c *call) decode(request []byte, trusted bool) {
	envelope, err := fedpro.Open(request)
	if err != nil {
		throw(fedpro.RTIinternalError, "the call is malformed: "+err.Error())
	}
	c.number = envelope.Number
	c.service = c.services[c.number]
	if c.service == nil && trusted {
		c.service = c.ownServices[c.number]
	}
	if c.service == nil {
		throw(fedpro.RTIinternalError, fmt.Sprintf("the protocol has no service with the number %d", c.number))
	}
	c.request = c.service.newRequest()
	err = c.request.UnmarshalVT(envelope.Body)
	if err == nil && c.service.traits.has(logged) && c.entry == nil {
		// Only this slower decoder refuses text that is not UTF-8, which a snapshot would alter.
		err = proto.Unmarshal(envelope.Body, c.service.newRequest())
	}
	if err != nil {
		throw(fedpro.RTIinternalError, fmt.Sprintf("the arguments of %s are malformed: %v", c.service.name, err))
	}
}

func (c *call) submitCall(s *session, request []byte) {
	require(len(request) <= mostEntryBytes, fedpro.RTIinternalError, "the call is over the limit of 120 MB")
	entry := &rtiwire.Call{Session: s.id, Request: request}
	if c.me != nil {
		entry.KnownClass = uint32(c.me.knownClassIn(c.request))
		entry.Regions = c.boundsToCommit()
	}
	s.busy = true
	confirm := c.service.traits.has(confirmed) || c.sendsCommand
	c.submit(&rtiwire.Entry{Confirm: confirm, Kind: &rtiwire.Entry_Call{Call: entry}}, s)
}

// applyCall runs a logged call. Only the caller's own host needs the response.
func (h *Host) applyCall(from uint32, entry *rtiwire.Call) (response []byte) {
	c := h.newCall(caller{Host: from, Session: entry.Session})
	c.entry = entry
	var result fedpro.Message
	thrown := attempt(func() {
		c.decode(entry.Request, true)
		result = c.run()
	})
	if from != h.id {
		return nil
	}
	if thrown == nil && c.me != nil {
		c.countCall()
		c.keepBackFirstAnswer(h.sessions[entry.Session])
	}
	c.reportCall(h.sessions[entry.Session], result, thrown)
	return c.appendResponse(nil, result, thrown)
}

func (c *call) run() fedpro.Message {
	traits := c.service.traits
	if !traits.has(outsiders | strangers) {
		require(c.me != nil, fedpro.FederateNotExecutionMember, "join a federation first")
		if c.f.frozen() && !c.commandsSaveOrRestore() {
			c.f.requireAvailable(traits)
		}
	}
	return c.service.run(c, c.request)
}

// requireAvailable refuses most services during a save or a restore.
func (f *federation) requireAvailable(traits traits) {
	require(!f.saving() || traits.has(duringSave), fedpro.SaveInProgress, "wait for the save to end")
	require(!f.restoring() || traits.has(duringRestore), fedpro.RestoreInProgress, "wait for the restore to end")
}

func (c *call) appendResponse(to []byte, result fedpro.Message, thrown *fedpro.Exception) []byte {
	if thrown != nil {
		return thrown.AppendResponse(to)
	}
	return fedpro.AppendResult(to, c.number, result)
}
