package hlanet

import (
	"errors"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A Federate is a session at a host. It has yet to call Connect.
type Federate struct {
	Host *Host
	// Heard gets each callback.
	Heard func(fedpro.Envelope)
	// Dropped says that the session has ended.
	Dropped bool

	session uint32
	// awaited has a function for each call that has not been answered, oldest first.
	awaited []func(response []byte)
}

// Open starts a session.
func (h *Host) Open(heard func(fedpro.Envelope)) *Federate {
	h.lastSession++
	f := &Federate{Host: h, Heard: heard, session: h.lastSession}
	h.federates[f.session] = f
	h.Core.Open(f.session)
	return f
}

func (f *Federate) toHost(event func()) {
	f.Host.network.inOrder(laneKey{kind: "call", from: f.session, to: f.Host.ID}, func() { f.Host.do(event) })
}

func (f *Federate) fromHost(event func()) {
	f.Host.network.inOrder(laneKey{kind: "answer", from: f.Host.ID, to: f.session}, func() {
		if !f.Dropped && !f.Host.Crashed {
			event()
		}
	})
}

// Send starts a call, from its bytes.
func (f *Federate) Send(request []byte, answered func(response []byte)) {
	if !f.Dropped {
		f.awaited = append(f.awaited, answered)
		f.toHost(func() { f.Host.Core.Call(f.session, request) })
	}
}

// Drop ends the session after the calls that were sent, as for a federate that has crashed.
func (f *Federate) Drop() {
	if !f.Dropped {
		f.Dropped = true
		f.toHost(func() { f.Host.Core.End(f.session) })
	}
}

func (f *Federate) sendResponse(response []byte) {
	f.fromHost(func() {
		answered := f.awaited[0]
		f.awaited = f.awaited[1:]
		answered(response)
	})
}

func (f *Federate) sendCallback(encoded []byte) {
	callback, err := fedpro.Open(encoded)
	if err != nil {
		panic(err)
	}
	f.fromHost(func() { f.Heard(callback) })
}

// Start begins a call. The network must be stepped for it to be answered.
func Start[Q, R fedpro.Message](f *Federate, service fedpro.Service[Q, R], arguments Q, answered func(R, error)) {
	f.Send(service.Request(arguments), func(response []byte) { answered(service.Result(response)) })
}

// ErrUnanswered is the error of a call that the network came to rest without answering.
var ErrUnanswered = errors.New("the call was never answered")

// Call makes a call, and runs the network until it is at rest.
func Call[Q, R fedpro.Message](f *Federate, service fedpro.Service[Q, R], arguments Q) (R, error) {
	result, err := service.NewResult(), ErrUnanswered
	Start(f, service, arguments, func(r R, e error) { result, err = r, e })
	f.Host.network.Run()
	return result, err
}
