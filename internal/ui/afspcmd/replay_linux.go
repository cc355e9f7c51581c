package afspcmd

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

// A replay is the capture that "afsp send" plays, if any. Its flags are the keys of a scenario's capture.
type replay struct {
	file    string
	speedup float64
	port    uint16

	datagrams []traffic.Datagram
}

func (r *replay) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&r.file, "capture", "", "replay the datagrams of a pcap, pcapng or open-dis log `FILE`")
	flags.Float64Var(&r.speedup, "speedup", 1, "replay this many times faster than recorded")
	flags.Uint16Var(&r.port, "port", 0, "replay only the datagrams that went to this UDP `PORT`")
	for _, name := range []string{"count", "rate", "size"} {
		command.MarkFlagsMutuallyExclusive("capture", name)
	}
}

// checkFlags refuses flags and arguments that would have no effect.
func (r *replay) checkFlags(command *cobra.Command, args []string) error {
	const leastSpeedup = 0.01
	hasOptions := command.Flags().Changed("speedup") || command.Flags().Changed("port")
	switch {
	case r.file == "" && hasOptions:
		return input.Errorf("", 0, "--speedup and --port are for a replay; give --capture too")
	case r.file != "" && len(args) > 0:
		return input.Errorf("", 0, "--capture sends payloads as they were recorded; leave out FIELD=VALUE")
	case !(r.speedup >= leastSpeedup):
		return input.Errorf("", 0, "--speedup must be %v or more", leastSpeedup)
	}
	return nil
}

// load reads the capture, and warns of what was left out of it.
func (r *replay) load(ctx context.Context, warnings io.Writer) error {
	if r.file == "" {
		return nil
	}
	data, err := input.Await(ctx, func() ([]byte, error) { return input.Read(r.file, capture.MaxBytes) })
	if err != nil {
		return err
	}
	datagrams, notes, err := capture.Datagrams(r.file, data, r.port)
	if err != nil {
		return err
	}
	for _, note := range notes {
		fmt.Fprintf(warnings, "warning: %s: %s\n", r.file, note)
	}
	if len(datagrams) == 0 {
		return input.Errorf(r.file, 0, "has no UDP datagram to send; \"activerouter inspect\" shows what it holds")
	}
	r.datagrams = datagrams
	return nil
}

// dueAfter returns how long after the start a datagram is due.
func (r *replay) dueAfter(datagram traffic.Datagram) time.Duration {
	const longest = 1 << 62
	return time.Duration(min(float64(datagram.At)/r.speedup, longest))
}

// sendReplay sends each datagram of the capture at its time.
func (s *sending) sendReplay(ctx context.Context) error {
	for _, datagram := range s.replay.datagrams {
		if err := s.sendAt(ctx, s.replay.dueAfter(datagram), datagram.Payload); err != nil {
			return err
		}
	}
	s.lastSent = time.Now()
	return nil
}
