package core

import (
	"bytes"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// A session is a federate's conversation with its host. Its calls are carried out one at a time.
type session struct {
	id        uint32
	connected bool
	// waiting are the calls that have not begun.
	waiting []waitingCall
	// unanswered counts the federate's own calls that have not been answered.
	unanswered int
	// command is what the latest call to begin was made for, or nil if the federate made it.
	command *command
	// busy says that a call is in the log, or awaits its filters.
	busy  bool
	ended bool

	// While a call has been applied but not answered, callbacks are held.
	// Otherwise a federate could be asked about an object before it has the handle.
	holding bool
	held    []heldCallback
	// heldBytes is their size.
	heldBytes int
	pending   pendingState
}

// mostHeldBytes is the size past which held callbacks are sent after all, and so come under the driver's limits.
const mostHeldBytes = 64 << 20

// A waitingCall has a command if the RTI makes it for the federate.
type waitingCall struct {
	request []byte
	command *command
}

type heldCallback struct {
	encoded  []byte
	reliable bool
}

// Open starts a session, with an id that no other of this host has had.
func (h *Host) Open(id uint32) {
	h.sessions[id] = &session{id: id}
}

// Call takes an encoded request, and keeps the bytes. Flush must follow before long.
func (h *Host) Call(id uint32, request []byte) {
	s := h.sessions[id]
	s.unanswered++
	if s.busy {
		s.waiting = append(s.waiting, waitingCall{request: request})
		return
	}
	h.begin(s, waitingCall{request: request})
}

// respond answers a session's latest call, if that was the federate's own.
func (h *Host) respond(s *session, response []byte) {
	if s.command == nil {
		s.unanswered--
		h.driver.Respond(s.id, response)
	}
}

// Busy reports whether a session's last call has yet to be answered.
func (h *Host) Busy(id uint32) bool {
	s := h.sessions[id]
	return s != nil && s.unanswered > 0
}

// End closes a session. Once its calls are done, its federate is resigned.
func (h *Host) End(id uint32) {
	s := h.sessions[id]
	s.ended = true
	h.continueSession(s)
}

// TellAll sends every session its last callback, after any that are held.
func (h *Host) TellAll(notice fedpro.Notice) {
	for _, id := range sortedKeys(h.sessions) {
		h.sendHeld(h.sessions[id])
		h.driver.CallBack(id, notice.Append(nil), true)
	}
}

// cutOff ends a federate's session, if it still has one, after any callbacks that are held.
func (h *Host) cutOff(member *federate, why error) {
	if s := h.sessionOf(member.caller); s != nil {
		h.sendHeld(s)
		h.driver.CutOff(s.id, why)
	}
}

// continueSession begins the calls that have waited, until one must wait in its turn.
func (h *Host) continueSession(s *session) {
	for !s.busy && len(s.waiting) > 0 {
		next := s.waiting[0]
		s.waiting = s.waiting[1:]
		h.begin(s, next)
	}
	// A call that has just begun may have continued the session in its turn, and closed it.
	if s.busy || !s.ended || h.sessions[s.id] == nil {
		return
	}
	delete(h.sessions, s.id)
	if h.memberOf(s) != nil {
		h.submit(&rtiwire.Entry{Confirm: true, Kind: &rtiwire.Entry_SessionEnded{SessionEnded: s.id}}, nil)
	}
}

// finishCall answers a call that went through the log.
func (h *Host) finishCall(s *session, response []byte) {
	h.respond(s, response)
	s.holding = false
	h.releaseCallbacks(s)
	s.busy = false
	h.continueSession(s)
}

func (s *session) holdsCallbacks() bool { return s.holding || s.pending.keptBack != 0 }

// releaseCallbacks sends those that were held, unless there is still a reason to hold them.
func (h *Host) releaseCallbacks(s *session) {
	if !s.holdsCallbacks() {
		h.sendHeld(s)
	}
}

func (h *Host) sendHeld(s *session) {
	for _, callback := range s.held {
		h.driver.CallBack(s.id, callback.encoded, callback.reliable)
	}
	s.held = nil
	s.heldBytes = 0
}

func (h *Host) memberOf(s *session) *federate {
	return h.world.members[caller{Host: h.id, Session: s.id}]
}

// sessionOf is nil for a caller on another host.
func (h *Host) sessionOf(who caller) *session {
	if who.Host != h.id {
		return nil
	}
	return h.sessions[who.Session]
}

// tell sends a callback, if the federate is on this host.
func (h *Host) tell(to *federate, notice fedpro.Notice) {
	h.callBack(to.caller, notice, true)
}

func (h *Host) tellMembers(f *federation, notice fedpro.Notice) {
	for _, member := range f.members {
		h.tell(member, notice)
	}
}

func (h *Host) callBack(to caller, notice fedpro.Notice, reliable bool) {
	s := h.sessionOf(to)
	if s == nil {
		return
	}
	h.countCallback(s, notice.Number)
	if h.mom.reportsServices {
		h.reportCallback(s, notice)
	}
	h.scratch = notice.Append(h.scratch[:0])
	if !s.holdsCallbacks() {
		h.driver.CallBack(s.id, h.scratch, reliable)
		return
	}
	if !reliable && s.heldBytes > mostBestEffortBytes {
		return
	}
	s.held = append(s.held, heldCallback{encoded: bytes.Clone(h.scratch), reliable: reliable})
	s.heldBytes += len(h.scratch)
	if s.heldBytes > mostHeldBytes {
		h.sendHeld(s)
	}
}
