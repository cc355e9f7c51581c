package rti

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/hla/credentials"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/session"
)

func loadCertificate(options Options) (*tls.Config, error) {
	wanted := options.ListenTLS != "" || options.ListenSecureWebSocket != ""
	given := options.CertificateFile != "" || options.KeyFile != ""
	switch {
	case !wanted && !given:
		return nil, nil
	case !wanted:
		return nil, input.Errorf("", 0, "a certificate is only for --listen-tls and --listen-wss; give one of them")
	case options.CertificateFile == "" || options.KeyFile == "":
		return nil, input.Errorf("", 0, "TLS needs a certificate and its key; give --tls-cert and --tls-key")
	}
	certificate, err := tls.LoadX509KeyPair(options.CertificateFile, options.KeyFile)
	if err != nil {
		return nil, input.Errorf(options.CertificateFile, 0, "cannot be used with the key %s: %v", options.KeyFile, err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

func listenForFederates(ctx context.Context, options Options) (listeners []net.Listener, err error) {
	secure, err := loadCertificate(options)
	if err != nil {
		return nil, err
	}
	for _, transport := range []struct {
		flag      string
		address   string
		tls       *tls.Config
		webSocket bool
	}{
		{flag: "--listen", address: options.Listen},
		{flag: "--listen-tls", address: options.ListenTLS, tls: secure},
		{flag: "--listen-ws", address: options.ListenWebSocket, webSocket: true},
		{flag: "--listen-wss", address: options.ListenSecureWebSocket, tls: secure, webSocket: true},
	} {
		if transport.address == "" {
			continue
		}
		listener, err := session.Listen(ctx, transport.address, transport.tls, transport.webSocket)
		if err != nil {
			closeAll(listeners)
			return nil, fmt.Errorf("%w; give another %s, as an address and a port", err, transport.flag)
		}
		listeners = append(listeners, listener)
	}
	if len(listeners) == 0 {
		return nil, input.Errorf("", 0, "no federate could connect; give an address to listen at")
	}
	return listeners, nil
}

func closeAll(listeners []net.Listener) {
	for _, listener := range listeners {
		_ = listener.Close() // Nothing has been accepted.
	}
}

// federates is the node's session.Handler.
type federates struct{ *node }

func (n federates) Open(s *session.Session) {
	n.lock()
	defer n.unlock()
	n.sessions[s.ID()] = s
	n.host.Open(s.ID())
}

func (n federates) Call(s *session.Session, request []byte, more bool) {
	// A federate that sends faster than a link, or than its calls are answered, waits here.
	for _, l := range *n.allLinks.Load() {
		l.AwaitRoom()
	}
	n.lock()
	for n.host.Busy(s.ID()) && !n.dismissed {
		n.flush()
		n.answered.Wait()
	}
	if !n.dismissed {
		n.host.Call(s.ID(), request)
	}
	n.unlockExpecting(more)
}

func (n federates) Idle(*session.Session) {
	n.lock()
	n.unlock()
}

func (n federates) End(s *session.Session, _ error) {
	n.lock()
	defer n.unlock()
	delete(n.sessions, s.ID())
	if !n.dismissed {
		n.host.End(s.ID())
	}
}

func (n *node) dismissFederates(why error) {
	n.lock()
	defer n.unlock()
	n.host.TellAll(fedpro.ConnectionLost.With(&fedpro.Name{Name: fmt.Sprint(why)}))
	n.dismissed = true
	n.answered.Broadcast()
}

// Admit is for core.Driver.
func (n *node) Admit(given *fedpro.Credentials) *fedpro.Exception {
	kind := credentials.None
	if given != nil {
		kind = given.Type
	}
	err := n.options.Passwords.Check(kind, given.GetData())
	switch {
	case err == nil:
		return nil
	case errors.Is(err, credentials.ErrInvalid):
		return fedpro.InvalidCredentials.With(err.Error())
	}
	return fedpro.Unauthorized.With(err.Error())
}

// cork finds a session, and has what is queued for it wait for the next flush. It is nil for one that has ended.
func (n *node) cork(id uint32) *session.Session {
	s := n.sessions[id]
	if s != nil && s.Cork() {
		n.corked = append(n.corked, s)
	}
	return s
}

// Respond is for core.Driver.
func (n *node) Respond(id uint32, response []byte) {
	if s := n.cork(id); s != nil {
		s.Respond(response)
	}
	n.answered.Broadcast()
}

// CallBack is for core.Driver.
func (n *node) CallBack(id uint32, callback []byte, reliable bool) {
	if s := n.cork(id); s != nil {
		s.CallBack(callback, reliable)
	}
}

// CutOff is for core.Driver.
func (n *node) CutOff(id uint32, why error) {
	if s := n.sessions[id]; s != nil {
		s.CallBack(fedpro.ConnectionLost.With(&fedpro.Name{Name: why.Error()}).Append(nil), true)
		s.CutOff(why)
	}
}
