package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/activerouter/activerouter/internal/files/input"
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
	flagged := options.Interfaces
	if err := s.readFirst(options, log); err != nil {
		return err
	}
	interfaces := options.Interfaces
	reloads := make(chan config.Config)
	options.reloads = reloads
	go each(ctx, hangups, func(os.Signal) {
		next, err := s.read(log)
		if err == nil {
			err = checkSameInterfaces(&next, flagged, interfaces)
		}
		if err != nil {
			log.Error("the old config stays: " + err.Error())
			return
		}
		select {
		case reloads <- next:
		case <-ctx.Done():
		}
	})
	return nil
}

// readFirst gives the options their config, and its interfaces if no flag has named any.
func (s ConfigSource) readFirst(options *Options, log *slog.Logger) error {
	flagged := options.Interfaces
	c, unreadable := s.read(log)
	if len(flagged) == 0 {
		names, err := c.ChooseInterfaces(nil)
		if err != nil && s.Path == "" {
			return err
		}
		if err != nil || unreadable != nil {
			return cmp.Or(unreadable, err)
		}
		options.Interfaces = names
	}
	awaited, unusable := checkInterfaces(options.Interfaces)
	if unusable != nil && len(flagged) == 0 {
		return locateUnusable(&c, options.Interfaces, unusable)
	}
	if unusable != nil || unreadable != nil {
		return errors.Join(unusable, unreadable)
	}
	if s.IsRouter && len(c.Interfaces) > 0 && !haveSameNames(c.Interfaces, options.Interfaces) {
		log.Warn("--iface replaces the config's interfaces; leave it out to use those")
	}
	for _, reason := range awaited {
		log.Info("waiting: " + reason.Error())
	}
	options.Config = c
	return nil
}

// locateUnusable adds the config's line to an error about one of its interfaces.
func locateUnusable(c *config.Config, names []string, unusable error) error {
	for _, name := range names {
		_, err := checkInterfaces([]string{name})
		if err != nil && err.Error() == unusable.Error() {
			return input.Errorf(c.File, c.LineOfInterface(name), "%v", unusable)
		}
	}
	return unusable
}

// checkSameInterfaces refuses a reload that would change a router's ports.
func checkSameInterfaces(next *config.Config, flagged, running []string) error {
	names, err := next.ChooseInterfaces(flagged)
	if err != nil || haveSameNames(names, running) {
		return err
	}
	return input.Errorf(next.File, next.LineOfInterface(names[0]),
		"the interfaces can change only at a restart; restart the router, or keep %s", strings.Join(running, ", "))
}

func haveSameNames(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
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
