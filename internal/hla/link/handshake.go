package link

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"
)

// ErrUnreachable marks a failure to connect, which may pass. A refusal by the other end does not have it.
var ErrUnreachable = errors.New("no connection could be made")

// A refused dialler gets so long to read why, and may send so many more bytes.
const (
	refusalTime  = time.Second
	refusalBytes = 64 << 10
)

// Dial links to the RTI at a host and port. The context bounds the dialling, and not the link's life.
func Dial(ctx context.Context, address string, keys *Keys) (*Link, error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, err
	}
	socket, err := new(net.Dialer).DialContext(ctx, "tcp4", address)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	return dialOver(ctx, socket, keys, usualLimits)
}

func dialOver(ctx context.Context, socket net.Conn, keys *Keys, limits limits) (*Link, error) {
	_ = socket.SetDeadline(time.Now().Add(limits.handshake)) // it fails only once closed
	stopWatching := context.AfterFunc(ctx, func() { _ = socket.Close() })
	stream, err := shakeAsDialler(socket, keys)
	if !stopWatching() {
		return nil, context.Cause(ctx)
	}
	if err != nil {
		_ = socket.Close() // the handshake's error says more
		return nil, explainFailure(err, limits)
	}
	_ = socket.SetDeadline(time.Time{}) // it fails only once closed
	return startLink(socket, stream, keys, limits), nil
}

func shakeAsDialler(socket net.Conn, keys *Keys) (stream net.Conn, err error) {
	if err := greetAcceptor(socket, hello{version: version, keyed: keys != nil}); err != nil {
		return nil, err
	}
	if keys == nil {
		return socket, nil
	}
	return proveToAcceptor(socket, keys)
}

// Accept links to a dialler that proves any of the keys, of which nil ones are skipped. With none, it takes only
// a dialler that has none. The dialler has 10 s. On an error, Accept closes the connection.
func Accept(conn net.Conn, keys ...*Keys) (*Link, error) { return acceptOver(conn, keys, usualLimits) }

func acceptOver(socket net.Conn, keys []*Keys, limits limits) (*Link, error) {
	keys = slices.DeleteFunc(slices.Clone(keys), func(k *Keys) bool { return k == nil })
	_ = socket.SetDeadline(time.Now().Add(limits.handshake)) // it fails only once closed
	stream, provedBy, err := shakeAsAcceptor(socket, keys)
	if err != nil {
		closeRefused(socket)
		return nil, explainFailure(err, limits)
	}
	_ = socket.SetDeadline(time.Time{}) // it fails only once closed
	return startLink(socket, stream, provedBy, limits), nil
}

func shakeAsAcceptor(socket net.Conn, keys []*Keys) (stream net.Conn, provedBy *Keys, err error) {
	if err := greetDialler(socket, hello{version: version, keyed: len(keys) > 0}); err != nil {
		return nil, nil, err
	}
	if len(keys) == 0 {
		return socket, nil, nil
	}
	return checkDialler(socket, keys)
}

// closeRefused lets the dialler hang up first. A close with bytes unread would send a reset, which the dialler
// might report in place of the refusal.
func closeRefused(socket net.Conn) {
	defer socket.Close()
	half, ok := socket.(halfCloser)
	if !ok || half.CloseWrite() != nil {
		return
	}
	_ = socket.SetDeadline(time.Now().Add(refusalTime)) // it fails only once closed
	_, _ = io.CopyN(io.Discard, socket, refusalBytes)   // any end will do
}

// explainFailure puts words to a handshake that stopped with no refusal.
func explainFailure(err error, limits limits) error {
	const advice = "check that it is an RTI, and that the port is the one for other RTIs"
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the other end did not finish the handshake in %v; %s", limits.handshake, advice)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the other end hung up during the handshake (%w); %s", err, advice)
	}
	return err
}
