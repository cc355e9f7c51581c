package link

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/auth"
)

// firstReleasePing is what the first release's RTI sends first, in either role.
var firstReleasePing = must(hex.DecodeString("0000001a00000000000000000000000000000000414600015200"))

func dialAndAccept(t *testing.T, dialler *Keys, acceptor []*Keys) (dialled, taken outcome) {
	t.Helper()
	listener := listen(t)
	dialling := inBackground(func() (*Link, error) { return Dial(t.Context(), listener.Addr().String(), dialler) })
	conn, err := listener.Accept()
	check(t, err)
	taken.link, taken.err = Accept(conn, acceptor...)
	return <-dialling, taken
}

func TestMatchingEndsAreLinked(t *testing.T) {
	t.Parallel()
	coordinator := keysOf(makeKey(1, "a"), makeKey(2, "b", "127.0.0.0/8"))
	secret := NewSecret()
	shared := SharedKeys(secret)
	all := []*Keys{nil, SharedKeys(NewSecret()), coordinator, shared}
	for name, c := range map[string]struct {
		dialler  *Keys
		acceptor []*Keys
		provedBy *Keys
	}{
		"no keys":           {},
		"only nil keys":     {HostKeys(nil), []*Keys{nil, HostKeys(&auth.Ring{})}, nil},
		"one key":           {keysOf(makeKey(1, "a")), all, coordinator},
		"the dialler's own": {keysOf(makeKey(2, "b"), makeKey(9, "z")), all, coordinator},
		"a shared secret":   {SharedKeys(secret), all, shared},
	} {
		t.Run(name, func(t *testing.T) {
			dialled, taken := dialAndAccept(t, c.dialler, c.acceptor)
			check(t, errors.Join(dialled.err, taken.err))
			defer dialled.link.Close()
			defer taken.link.Close()
			if taken.link.ProvedBy() != c.provedBy || dialled.link.ProvedBy() != c.dialler {
				t.Error("ProvedBy names the wrong keys")
			}
			if dialled.link.LocalAddr().String() != taken.link.RemoteAddr().String() {
				t.Error("the ends disagree on the dialler's address")
			}
			taken.link.Send([]byte("welcome"))
			wantMessage(t, dialled.link, []byte("welcome"))
		})
	}
}

func TestAMismatchIsExplainedToBothEnds(t *testing.T) {
	t.Parallel()
	ring := keysOf(makeKey(1, "a"), makeKey(2, "b", "10.0.2.7/32"))
	shared := SharedKeys(Secret{1})
	for name, c := range map[string]struct {
		dialler, acceptor *Keys
		// toAcceptor is the same as toDialler if empty.
		toDialler, toAcceptor string
	}{
		"keyless dialler":   {nil, ring, "this one has none", "the other has none"},
		"keyless acceptor":  {ring, nil, "the other has none", "this one has none"},
		"unknown key":       {keysOf(makeKey(3, "a"), makeKey(1, "a")), ring, "key 3 is unknown", ""},
		"wrong secret":      {keysOf(makeKey(1, "b")), ring, "key 1 has different secrets", ""},
		"wrong address":     {keysOf(makeKey(2, "b")), ring, "key 2 may not be used from", ""},
		"another run":       {SharedKeys(Secret{2}), shared, "a run's secret", ""},
		"shared for a host": {shared, ring, "a run's secret", ""},
		"another kind":      {HostKeys(shared.ring), shared, "key 0 is unknown", ""},
	} {
		t.Run(name, func(t *testing.T) {
			dialled, taken := dialAndAccept(t, c.dialler, []*Keys{c.acceptor})
			if c.toAcceptor == "" {
				c.toAcceptor = c.toDialler
			}
			wantError(t, "the dialler", dialled.err, c.toDialler)
			wantError(t, "the acceptor", taken.err, c.toAcceptor)
			if errors.Is(dialled.err, ErrUnreachable) {
				t.Error("a refusal would be retried")
			}
		})
	}
}

func TestOtherVersionsAreRefusedAndTold(t *testing.T) {
	plainAndKeyed(t, func(t *testing.T, keys *Keys) {
		roles := map[string]func(net.Conn) (*Link, error){
			"the acceptor": func(conn net.Conn) (*Link, error) { return Accept(conn, keys) },
			"the dialler": func(conn net.Conn) (*Link, error) {
				return dialOver(t.Context(), conn, keys, usualLimits)
			},
		}
		for role, shake := range roles {
			for _, first := range [][]byte{firstReleasePing, hello{version: version + 1}.encode()} {
				near, far := connect(t)
				shaking := inBackground(func() (*Link, error) { return shake(near) })
				_, err := far.Write(first)
				check(t, err)
				wantFrameOfAnotherType(t, far)
				wantError(t, role, (<-shaking).err, "must be of one release")
			}
		}
	})
}

// wantFrameOfAnotherType reads as the first release does. That blames the version only after a whole frame.
func wantFrameOfAnotherType(t *testing.T, from net.Conn) {
	t.Helper()
	defer from.Close()
	var header [24]byte
	_, err := io.ReadFull(from, header[:])
	check(t, err)
	if binary.BigEndian.Uint32(header[:]) != 24 || binary.BigEndian.Uint32(header[20:]) == 0x41460001 {
		t.Errorf("the first release would not refuse %x", header)
	}
}

// The first release, in either role, may hang up on a whole hello before its own ping is out.
func TestNoHelloIsFinishedBeforeThePeerSpeaks(t *testing.T) {
	t.Parallel()
	near, far := connect(t)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := dialOver(ctx, near, nil, patientLimits); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	if sent, _ := io.ReadAll(far); len(sent) >= helloSize {
		t.Errorf("the dialler sent %x", sent)
	}
	_, err := Accept(tappedConn{play(nil), func(sent []byte) { t.Errorf("the acceptor sent %x", sent) }})
	wantError(t, "the acceptor", err, "hung up")
}

func TestOnlyAFailureToConnectIsUnreachable(t *testing.T) {
	t.Parallel()
	// The port of a connection's dialling end is taken, and has no listener.
	near, _ := connect(t)
	if _, err := Dial(t.Context(), near.LocalAddr().String(), nil); !errors.Is(err, ErrUnreachable) {
		t.Errorf("with no listener, got %v", err)
	}
	if _, err := Dial(t.Context(), "127.0.0.1", nil); err == nil || errors.Is(err, ErrUnreachable) {
		t.Errorf("with no port, got %v", err)
	}
}

func TestStrangersAreRefused(t *testing.T) {
	t.Parallel()
	_, err := Accept(play([]byte("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")))
	wantError(t, "the acceptor", err, "check the address and the port")

	hasty := patientLimits
	hasty.handshake = 20 * time.Millisecond
	near, far := connect(t)
	_, err = near.Write(hello{version: version, keyed: true}.encode())
	check(t, err)
	_, err = acceptOver(far, []*Keys{SharedKeys(NewSecret())}, hasty)
	wantError(t, "the acceptor", err, "did not finish the handshake")
	near, _ = connect(t)
	_, err = dialOver(t.Context(), near, nil, hasty)
	wantError(t, "the dialler", err, "did not finish the handshake")
}

// poseAsAcceptor goes as far as one can with no key, and returns the dialler's claim and outcome.
func poseAsAcceptor(t *testing.T, keys *Keys) (*tls.Conn, claim, <-chan outcome) {
	t.Helper()
	near, far := connect(t)
	dialling := inBackground(func() (*Link, error) { return dialOver(t.Context(), near, keys, patientLimits) })
	check(t, greetDialler(far, hello{version: version, keyed: true}))
	stream := tls.Server(far, acceptorConfig())
	var claimed claim
	check(t, binary.Read(stream, binary.BigEndian, &claimed))
	return stream, claimed, dialling
}

func TestAProofCannotBeReflected(t *testing.T) {
	t.Parallel()
	stream, claimed, dialling := poseAsAcceptor(t, keysOf(makeKey(1, "a")))
	check(t, binary.Write(stream, binary.BigEndian, answer{Verdict: accepted, Proof: claimed.Proof}))
	wantError(t, "the dialler", (<-dialling).err, "could not prove")
}

func TestAProofIsNoUseInAnotherSession(t *testing.T) {
	t.Parallel()
	keys := keysOf(makeKey(1, "a"))
	_, claimed, _ := poseAsAcceptor(t, keys)
	near, far := connect(t)
	accepting := acceptInBackground(far, patientLimits, keys)
	check(t, greetAcceptor(near, hello{version: version, keyed: true}))
	answered, err := exchangeClaim(tls.Client(near, diallerConfig), claimed)
	check(t, err)
	if answered != (answer{Verdict: wrongSecret}) {
		t.Errorf("got %v", answered)
	}
	check(t, near.Close())
	wantError(t, "the acceptor", (<-accepting).err, "different secrets")
}

func TestSecretsAreNeverPrinted(t *testing.T) {
	t.Parallel()
	secret := NewSecret()
	for _, verb := range strings.Fields("%v %+v %#v %s %x %d") {
		if got := fmt.Sprintf(verb+verb, secret, SharedKeys(secret)); got != "(secret)(keys)" {
			t.Errorf("%s prints %s", verb, got)
		}
	}
}

// No fixed bytes can prove a key, and only a keyless hello of this version can start a plain link.
func FuzzHandshake(f *testing.F) {
	keyed := hello{version: version, keyed: true}.encode()
	var clientHello bytes.Buffer
	_ = tls.Client(tappedConn{play(nil), func(b []byte) { clientHello.Write(b) }}, diallerConfig).Handshake()
	f.Add(firstReleasePing)
	f.Add(hello{version: version}.encode())
	f.Add(append(keyed, clientHello.Bytes()...))
	keys := keysOf(makeKey(1, "a"))
	f.Fuzz(func(t *testing.T, script []byte) {
		_, _, acceptErr := shakeAsAcceptor(play(script), []*Keys{keys})
		_, dialErr := shakeAsDialler(play(script), keys)
		if acceptErr == nil || dialErr == nil {
			t.Fatal("a key was proved")
		}
		want := len(script) >= helloSize && string(script[keyedAt:helloSize]) == "\x00AF\x00\x02"
		_, _, acceptErr = shakeAsAcceptor(play(script), nil)
		_, dialErr = shakeAsDialler(play(script), nil)
		if (acceptErr == nil) != want || (dialErr == nil) != want {
			t.Fatalf("with no keys, got %v and %v", acceptErr, dialErr)
		}
	})
}

// FuzzClaim reaches the bytes inside TLS, which FuzzHandshake cannot.
func FuzzClaim(f *testing.F) {
	session := binding("one session")
	key := makeKey(1, "a")
	right := claim{Kind: hostKind, ID: key.ID, Proof: session.makeProof(&key, diallerRole)}
	f.Add(must(binary.Append(nil, binary.BigEndian, right)))
	f.Add(make([]byte, binary.Size(right)))
	keys := []*Keys{SharedKeys(Secret{}), keysOf(key)}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var claimed claim
		if _, err := binary.Decode(encoded, binary.BigEndian, &claimed); err != nil {
			return
		}
		answered, _ := session.answerClaim(claimed, remoteIP(new(net.TCPConn)), keys)
		if (answered.Verdict == accepted) != (claimed == right) {
			t.Fatalf("%v got %v", claimed, answered)
		}
	})
}
