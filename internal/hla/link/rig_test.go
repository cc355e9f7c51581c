package link

import (
	"bytes"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/auth"
)

// patientLimits do not run out on a loaded machine. A test shortens the one that it is about.
var patientLimits = limits{
	handshake:  time.Hour,
	pingGap:    time.Hour,
	silence:    time.Hour,
	closing:    time.Hour,
	mostQueued: usualLimits.mostQueued,
}

func makeKey(id uint64, secret string, prefixes ...string) auth.Key {
	key := auth.Key{ID: id, Secret: auth.Secret(strings.Repeat(secret, 32))}
	for _, prefix := range prefixes {
		key.Addresses = append(key.Addresses, netip.MustParsePrefix(prefix))
	}
	return key
}

func keysOf(keys ...auth.Key) *Keys { return HostKeys(auth.NewRing(keys)) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, who string, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("%s got %v, want %q", who, err, words)
	}
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// connect returns the ends of a TCP connection on loopback.
func connect(t testing.TB) (near, far net.Conn) {
	t.Helper()
	listener := listen(t)
	near, err := net.Dial("tcp4", listener.Addr().String())
	check(t, err)
	far, err = listener.Accept()
	check(t, err)
	t.Cleanup(func() {
		_ = near.Close()
		_ = far.Close()
	})
	return near, far
}

// An outcome is what one end makes of a handshake.
type outcome struct {
	link *Link
	err  error
}

func inBackground(shake func() (*Link, error)) <-chan outcome {
	result := make(chan outcome, 1)
	go func() {
		link, err := shake()
		result <- outcome{link, err}
	}()
	return result
}

func acceptInBackground(socket net.Conn, limits limits, keys ...*Keys) <-chan outcome {
	return inBackground(func() (*Link, error) { return acceptOver(socket, keys, limits) })
}

func makePair(t *testing.T, keys *Keys, limits limits) (dialler, acceptor *Link) {
	t.Helper()
	near, far := connect(t)
	accepting := acceptInBackground(far, limits, keys)
	dialler, err := dialOver(t.Context(), near, keys, limits)
	check(t, err)
	result := <-accepting
	check(t, result.err)
	return dialler, result.link
}

// plainAndKeyed runs a test on both kinds of link.
func plainAndKeyed(t *testing.T, test func(*testing.T, *Keys)) {
	t.Helper()
	t.Parallel()
	t.Run("plain", func(t *testing.T) { test(t, nil) })
	t.Run("keyed", func(t *testing.T) { test(t, SharedKeys(NewSecret())) })
}

func wantMessage(t *testing.T, from *Link, want []byte) {
	t.Helper()
	got, err := from.Receive()
	check(t, err)
	if !bytes.Equal(got, want) {
		t.Fatalf("got %d bytes, %.20q, want %d, %.20q", len(got), got, len(want), want)
	}
}

// A playedConn reads fixed bytes, and discards what is written.
type playedConn struct {
	net.Conn
	script io.Reader
}

func play(script []byte) playedConn { return playedConn{script: bytes.NewReader(script)} }

func (p playedConn) Read(into []byte) (int, error) { return p.script.Read(into) }
func (playedConn) Write(b []byte) (int, error)     { return len(b), nil }
func (playedConn) Close() error                    { return nil }
func (playedConn) SetDeadline(time.Time) error     { return nil }

// A tappedConn shows each write to a function, which may alter it.
type tappedConn struct {
	net.Conn
	tap func([]byte)
}

func (c tappedConn) Write(b []byte) (int, error) {
	b = bytes.Clone(b)
	c.tap(b)
	return c.Conn.Write(b)
}
