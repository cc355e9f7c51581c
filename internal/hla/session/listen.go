package session

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/coder/websocket"
)

// keepAlive finds within 10 s that an idle federate's host has gone.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 2 * time.Second, Interval: time.Second, Count: 8}

// Listen listens for federates over TCP, with TLS if there is a configuration, and with WebSocket on top if asked.
// As with net.ListenConfig, ctx bounds only the call.
func Listen(ctx context.Context, address string, tlsConfig *tls.Config, webSocket bool) (net.Listener, error) {
	config := net.ListenConfig{KeepAliveConfig: keepAlive}
	listener, err := config.Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	if tlsConfig != nil {
		listener = tls.NewListener(listener, tlsConfig)
	}
	if webSocket {
		listener = listenForWebSockets(listener)
	}
	return listener, nil
}

// A webSocketListener accepts the connections that have been upgraded. FedProClient asks for no subprotocol.
type webSocketListener struct {
	net.Listener
	server   http.Server
	upgraded chan net.Conn
	// closed is closed once the HTTP server has stopped.
	closed chan struct{}
}

// carrierKey finds a request's connection in its context.
type carrierKey struct{}

func listenForWebSockets(carrier net.Listener) net.Listener {
	l := &webSocketListener{Listener: carrier, upgraded: make(chan net.Conn), closed: make(chan struct{})}
	l.server.Handler = http.HandlerFunc(l.upgrade)
	l.server.ReadTimeout = silence
	l.server.WriteTimeout = silence
	l.server.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug)
	l.server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, carrierKey{}, conn)
	}
	l.server.SetKeepAlivesEnabled(false)
	go func() {
		defer close(l.closed)
		_ = l.server.Serve(carrier) // Accept reports that it has stopped.
	}()
	return l
}

func (l *webSocketListener) upgrade(reply http.ResponseWriter, request *http.Request) {
	// No page is served here, so every page is of another origin. To compare with Host would admit DNS rebinding.
	if request.Header.Get("Origin") != "" {
		http.Error(reply, "web pages may not connect to the RTI; send no Origin header", http.StatusForbidden)
		return
	}
	socket, err := websocket.Accept(reply, request, nil)
	if err != nil {
		return // Accept has replied.
	}
	conn := &webSocketConn{
		Conn:     request.Context().Value(carrierKey{}).(net.Conn),
		socket:   socket,
		messages: websocket.NetConn(context.Background(), socket, websocket.MessageBinary),
	}
	select {
	case l.upgraded <- conn:
	case <-l.closed:
		_ = conn.Close()
	}
}

func (l *webSocketListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.upgraded:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *webSocketListener) Close() error {
	err := l.server.Close()
	<-l.closed
	return err
}

// A webSocketConn sends each write as one binary message. Its addresses and deadlines are those of its carrier.
type webSocketConn struct {
	net.Conn
	socket   *websocket.Conn
	messages net.Conn
}

// Read drops the bytes that come with an error, because the library leaves them masked. A resume brings them again.
func (c *webSocketConn) Read(into []byte) (int, error) {
	count, err := c.messages.Read(into)
	if err != nil {
		return 0, err
	}
	return count, nil
}

func (c *webSocketConn) Write(frames []byte) (int, error) { return c.messages.Write(frames) }

// Close makes no closing handshake, which would wait for a peer that may have gone.
func (c *webSocketConn) Close() error {
	err := c.Conn.Close()
	_ = c.socket.CloseNow() // It finds its carrier closed.
	return err
}
