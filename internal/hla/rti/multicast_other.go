//go:build !linux

package rti

import (
	"context"
	"errors"
	"log/slog"
	"net"
)

func openMulticast(context.Context, Options, net.Addr, func([][]byte), *slog.Logger) (network, error) {
	return nil, errors.New("a federation of several hosts needs Linux; with no --coordinator, this one works alone")
}
