package signal

import (
	"errors"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// SetKeys replaces the router's keys. Requests already in force stay.
func (r *Router) SetKeys(keys *auth.Ring) { r.transport.authGuard.Ring = keys }

// SetKeys replaces the host's keys.
func (h *Host) SetKeys(keys *auth.Ring) { h.transport.authGuard.Ring = keys }

// Refusals returns the counts of messages that failed the router's integrity check.
func (r *Router) Refusals() auth.Refusals { return r.transport.refusals }

// Refusals returns the counts of messages that failed the host's integrity check.
func (h *Host) Refusals() auth.Refusals { return h.transport.refusals }

// authenticate checks a message's signature and sequence number (RFC 2747, 4.2). It returns the key that
// signed a message that may be acted on, and otherwise nil.
func (t *transport) authenticate(c packet.Control, m *wire.Message) *auth.Key {
	signer := peerKey{port: c.Port, address: auth.Signer(c, m)}
	if t.ports[c.Port] == nil || t.isOwnAddress(c.Port, signer.address) {
		return nil
	}
	key, handshakeDone, err := t.authGuard.Open(t.now, t.replyAddress(c), c, m)
	if m.Type == rsvp.Path || m.Type == rsvp.PathTear {
		err = t.allowPathCopy(c, err)
	}
	if err == nil || handshakeDone {
		t.noteHeardOn(c.Port)
	}
	// Within a proven run, only a CHALLENGE is dropped for a handshake.
	isUnprovenRun := errors.Is(err, auth.ErrHandshake) && m.Challenge == wire.Challenge{}
	if p := t.peers[signer]; p != nil && (isUnprovenRun || handshakeDone) {
		t.owner.suspectRestartOf(p)
	}
	isMulticastToHost := !t.isRouter && c.Destination.IsMulticast()
	switch {
	case err == nil:
		return key
	case handshakeDone:
		if t.cameFromLink(c) {
			t.solicitNeighbor(signer)
		}
		signerIsRouter := key.Router || !t.isRouter // A host shakes hands only with routers.
		t.resumeAfterHandshake(signer, signerIsRouter)
	case isMulticastToHost && errors.Is(err, auth.ErrUnknownKey):
		// Routers sign multicast with a key that hosts lack, so this is not a forgery.
		if m.Hello.Router && t.cameFromLink(c) && t.allowPrompt(signer, true) {
			t.solicitNeighbor(signer)
		}
	default:
		t.countRefusal(signer.address, err)
	}
	return nil
}

// allowPathCopy takes the result of a Path's or PathTear's integrity check. It returns the same result, unless what
// looked like a replay is a copy that came by another port.
func (t *transport) allowPathCopy(c packet.Control, checkErr error) error {
	if checkErr == nil && t.authGuard.Ring != nil {
		t.pathCopies.recordOriginal(t.now, c)
	}
	if errors.Is(checkErr, auth.ErrReplayed) && t.pathCopies.acceptCopy(t.now, c) {
		return nil
	}
	return checkErr
}

// countRefusal counts a message that failed the check. One that was dropped for a handshake is not counted.
func (t *transport) countRefusal(signer netip.Addr, err error) {
	switch {
	case errors.Is(err, auth.ErrReplayed):
		t.refusals.Replayed++
	case errors.Is(err, auth.ErrOverRate):
		t.refusals.OverRate++
	case !errors.Is(err, auth.ErrHandshake):
		t.refusals.Forged++
		t.refusals.LastForged = signer
	}
}

// resumeAfterHandshake repeats the messages that were dropped while the integrity handshake
// (RFC 2747, 4.3) was under way.
func (t *transport) resumeAfterHandshake(signer peerKey, signerIsRouter bool) {
	if p := t.peers[signer]; p != nil {
		t.probeSendStream(p)
	}
	if signerIsRouter {
		t.owner.neighborChanged(&peer{peerKey: signer})
	}
}

// solicitHello asks a router beyond a plain one for a Hello, which it will sign with a key that this host can check.
func (t *transport) solicitHello(router peerKey) {
	if t.allowPrompt(router, false) {
		t.sendHello(router, true)
	}
}

// allowPrompt reports whether a message that a host could not check may make it send to a router now.
// If so, the send is counted against the rate limit.
func (t *transport) allowPrompt(router peerKey, isOnLink bool) bool {
	switch {
	case t.isRouter || t.authGuard.Ring == nil:
		return true
	case t.authGuard.Knows(router.address):
		return t.prompts.allowProven(t.now, router.address)
	case isOnLink:
		return t.prompts.unprovenOnLink.allow(t.now)
	default:
		return t.prompts.unprovenOffLink.allow(t.now)
	}
}

const (
	// provenPromptGap is the least time between prompts to one router that has proved its key.
	provenPromptGap = 50 * time.Millisecond
	// unprovenPromptGap is the mean time between prompts to all other addresses together.
	unprovenPromptGap = 5 * time.Millisecond
	// unprovenPromptBurst is how far ahead of that rate a burst may run.
	unprovenPromptBurst = time.Second
)

// A promptLimiter limits the rate of prompts: messages that a host sends because of one that it could not check.
// Each proven router has its own limit, so that forged messages cannot crowd it out.
type promptLimiter struct {
	// nextByRouter gives the earliest time of the next prompt to each proven router.
	nextByRouter    map[netip.Addr]time.Duration
	unprovenOnLink  leakyBucket
	unprovenOffLink leakyBucket
}

func (l *promptLimiter) allowProven(now time.Duration, router netip.Addr) bool {
	if now < l.nextByRouter[router] {
		return false
	}
	l.nextByRouter[router] = now + provenPromptGap
	return true
}

// A leakyBucket is the limit that prompts to unproven addresses share.
type leakyBucket struct {
	emptyAt time.Duration
}

// allow reports whether the bucket has room for one more prompt, and if so adds it.
func (b *leakyBucket) allow(now time.Duration) bool {
	if b.emptyAt >= now+unprovenPromptBurst {
		return false
	}
	b.emptyAt = max(b.emptyAt, now) + unprovenPromptGap
	return true
}
