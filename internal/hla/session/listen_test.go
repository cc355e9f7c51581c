package session

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/coder/websocket"
)

// listenOn serves one transport on loopback, and returns the way to dial it.
func listenOn(t *testing.T, r *rig, scheme string) func() (net.Conn, error) {
	t.Helper()
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	web := certified.Client()
	var config *tls.Config
	if scheme == "tls" || scheme == "wss" {
		config = &tls.Config{Certificates: certified.TLS.Certificates}
	}
	listener, err := Listen(t.Context(), "127.0.0.1:0", config, scheme == "ws" || scheme == "wss")
	if err != nil {
		t.Fatal(err)
	}
	r.serve(listener)
	address := listener.Addr().String()
	return func() (net.Conn, error) {
		switch scheme {
		case "tcp":
			return net.Dial("tcp", address)
		case "tls":
			return tls.Dial("tcp", address, web.Transport.(*http.Transport).TLSClientConfig)
		}
		socket, _, err := websocket.Dial(t.Context(), scheme+"://"+address, &websocket.DialOptions{HTTPClient: web})
		if err != nil {
			return nil, err
		}
		return websocket.NetConn(t.Context(), socket, websocket.MessageBinary), nil
	}
}

var schemes = []string{"tcp", "tls", "ws", "wss"}

func TestEachTransportCarriesASession(t *testing.T) {
	for _, scheme := range schemes {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			checkEchoes(t, r, listenOn(t, r, scheme), makeRequests(1), 0)
		})
	}
}

func TestASessionResumesAcrossListenersUntilTheyStop(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var ways []func() (net.Conn, error)
	for _, scheme := range schemes {
		ways = append(ways, listenOn(t, r, scheme))
	}
	var dials atomic.Int32
	c := startClient(t, func() (net.Conn, error) { return ways[int(dials.Add(1))%len(ways)]() }, func([]byte) {})
	s := <-r.opened
	for _, scheme := range schemes {
		s.mu.Lock()
		s.detach()
		s.mu.Unlock()
		if response, err := c.Call([]byte(scheme)); string(response) != scheme {
			t.Fatalf("got %q and %v", response, err)
		}
	}
	r.stop()
	r.serving.Wait()
	if _, err := c.Call(nil); !errors.Is(err, ErrEnded) {
		t.Errorf("a call to a stopped server gave %v", err)
	}
}

func TestWebPagesAreRefused(t *testing.T) {
	listener, err := Listen(t.Context(), "127.0.0.1:0", nil, true)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	address := listener.Addr().String()
	for _, origin := range []string{"https://page.example", "null", "http://" + address} {
		options := &websocket.DialOptions{HTTPHeader: http.Header{"Origin": {origin}}}
		_, reply, err := websocket.Dial(t.Context(), "ws://"+address, options)
		if reply == nil || reply.StatusCode != http.StatusForbidden {
			t.Errorf("a page of %s: %v", origin, err)
		}
	}
}

func TestACutWebSocketMessageYieldsNoMaskedBytes(t *testing.T) {
	listener, err := Listen(t.Context(), "127.0.0.1:0", nil, true)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	var carrier net.Conn
	dial := func(_ context.Context, network, address string) (_ net.Conn, err error) {
		carrier, err = net.Dial(network, address)
		return carrier, err
	}
	options := &websocket.DialOptions{HTTPClient: &http.Client{Transport: &http.Transport{DialContext: dial}}}
	socket, _, err := websocket.Dial(t.Context(), "ws://"+listener.Addr().String(), options)
	if err != nil {
		t.Fatal(err)
	}
	// This is a binary message of eight zeros under a mask of ones, but only two of them come.
	_, _ = carrier.Write([]byte{0x82, 0x88, 1, 1, 1, 1, 1, 1})
	_ = socket.CloseNow()
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if got, _ := io.ReadAll(conn); len(got) > 0 && got[0] != 0 {
		t.Errorf("got %x, which was never sent", got)
	}
}
