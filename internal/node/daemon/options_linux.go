package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/activerouter/activerouter/internal/model/config"
)

// Options say what a daemon runs on.
type Options struct {
	Interfaces []string
	Config     config.Config
	// Socket is the path of the control socket, if not the usual one.
	Socket string
	// InKernel chooses a router's eBPF datapath.
	InKernel bool
	// XDP adds a program in the drivers of its ports.
	XDP bool
	// Outlive makes a router's eBPF program go on forwarding if its daemon dies, and makes a router take over from such
	// a program. A lab leaves it off, since its restart stands for that of a whole node, in every mode.
	Outlive bool
	// ServeMachine gives a router a local port, and makes a host daemon look for such a router.
	// A lab usually leaves it off, since each of its nodes is only a router or only a host.
	ServeMachine bool

	reloads chan config.Config
}

// A ConfigSource is where a daemon's config comes from.
type ConfigSource struct {
	Path     string
	IsRouter bool
	// Insecure allows a config with no key.
	Insecure bool
}

// read also logs the warnings about the file.
func (s ConfigSource) read(log *slog.Logger) (config.Config, error) {
	c, err := config.Load(s.Path)
	if err == nil {
		err = c.CheckKeys(s.Path, s.IsRouter, s.Insecure)
	}
	if err != nil {
		return c, err
	}
	c.NoteIdleReceivers(s.IsRouter)
	for _, note := range c.Notes {
		log.Warn(note)
	}
	return c, nil
}

// Load checks the options' interfaces. It gives them their config, and a new one at each SIGHUP until ctx ends.
func (s ConfigSource) Load(ctx context.Context, options *Options, log *slog.Logger) error {
	// A large file takes a while to read, and a SIGHUP in that time must not end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	awaited, missing := checkInterfaces(options.Interfaces)
	var err error
	if options.Config, err = s.read(log); err != nil || missing != nil {
		return errors.Join(missing, err)
	}
	for _, reason := range awaited {
		log.Info("waiting: " + reason.Error())
	}
	reloads := make(chan config.Config)
	options.reloads = reloads
	go each(ctx, hangups, func(os.Signal) {
		if next, err := s.read(log); err != nil {
			log.Error("the old config stays: " + err.Error())
		} else {
			select {
			case reloads <- next:
			case <-ctx.Done():
			}
		}
	})
	return nil
}

func each[T any](ctx context.Context, values <-chan T, do func(T)) {
	for {
		select {
		case <-ctx.Done():
			return
		case value := <-values:
			do(value)
		}
	}
}
