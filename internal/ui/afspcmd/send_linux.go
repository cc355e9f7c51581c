package afspcmd

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

type sending struct {
	place
	count, size int
	rate        float64
	region      string
	replay      replay

	socket sock.Sender
	start  time.Time
	sent   int
	// lastSent is when the latest datagram left.
	lastSent time.Time
}

func sendCommand() *cobra.Command {
	var s sending
	command := &cobra.Command{
		Use: "send --space NAME [FIELD=VALUE]...", Short: "Send datagrams with the given fields",
		Long: "Sends from an ordinary UDP socket. A field left out is 0, but in DIS exercise, kind, site,\napplication and entity are 1. A DIS space also takes lat, lon and alt.\n" +
			"With no FIELD=VALUE, each line of standard input gives the fields of one datagram.\n" +
			"With --capture, it replays a recording instead.",
		Example: "  afsp send --space plane x=15 y=0.25\n" +
			"  afsp send --space air --count 20 --rate 10 entity=7 lat=47.46 lon=8.55 alt=900\n" +
			"  afsp send --space air --capture examples/exercise.pcap --speedup 100",
		RunE: s.run,
	}
	s.addFlags(command)
	command.Flags().IntVar(&s.count, "count", 1, "how many times to send each datagram")
	command.Flags().Float64Var(&s.rate, "rate", 0, "datagrams a second (default: as fast as they go)")
	command.Flags().StringVar(&s.region, "region", "", "declare, through the daemon, an `EXPRESSION` that every datagram satisfies")
	command.Flags().IntVar(&s.size, "size", 0, "pad each payload with zeros to this many bytes")
	s.replay.addFlags(command)
	return command
}

func (s *sending) run(command *cobra.Command, args []string) (err error) {
	if s.count < 1 || !(s.rate >= 0) || s.size < 0 || s.size > packet.MaxPayload {
		return input.Errorf("", 0, "--count must be 1 or more, --rate 0 or more, and --size from 0 to %d", packet.MaxPayload)
	}
	if err := s.replay.checkFlags(command, args); err != nil {
		return err
	}
	if err := s.replay.load(command.Context(), command.ErrOrStderr()); err != nil {
		return err
	}
	if err := s.find(command); err != nil {
		return err
	}
	if s.region != "" {
		lease, err := ctl.Hold(command.Context(), socketOf(command), ctl.Request{Op: ctl.OpAnnounce, Space: s.spaceName, Expression: s.region})
		if err != nil {
			return err
		}
		defer lease.Close()
	}
	if s.socket, err = sock.NewSender(s.on); err != nil {
		return err
	}
	defer s.socket.Close()
	ctx, stop, err := s.untilDeleted(command.Context())
	if err != nil {
		return err
	}
	defer stop()
	s.start = time.Now()
	switch {
	case s.replay.file != "":
		err = s.sendReplay(ctx)
	case len(args) > 0:
		err = s.send(ctx, args, "", 0)
	default:
		_, err = input.Await(ctx, func() (bool, error) { return true, s.sendLines(ctx, command) })
	}
	if err != nil {
		return err
	}
	s.printPace(command.ErrOrStderr())
	return nil
}

// dueAfter returns how long after the start a datagram is due, if so many go before it.
func (s *sending) dueAfter(earlier int) time.Duration {
	if s.rate == 0 {
		return 0
	}
	return time.Duration(float64(earlier) / s.rate * float64(time.Second))
}

// printPace gives the rate that was reached, if one was asked for.
func (s *sending) printPace(to io.Writer) {
	if s.rate == 0 {
		return
	}
	pace := traffic.Pace{Sent: s.sent, Planned: s.dueAfter(s.sent - 1), Taken: s.lastSent.Sub(s.start)}
	if !pace.HasRate() {
		return
	}
	fmt.Fprintf(to, "sent %d and %s\n", s.sent, traffic.DescribeRates(s.rate, pace.Reached()))
	if pace.FellBehind() {
		fmt.Fprintln(to, "warning: the sender fell behind; lower --rate, or give it its input sooner")
	}
}

func (s *sending) sendLines(ctx context.Context, command *cobra.Command) error {
	lines := bufio.NewScanner(command.InOrStdin())
	for number := 1; lines.Scan(); number++ {
		if fields := strings.Fields(strings.TrimPrefix(lines.Text(), "\ufeff")); len(fields) > 0 {
			if err := s.send(ctx, fields, "standard input", number); err != nil {
				return err
			}
		}
	}
	return lines.Err()
}

func (s *sending) send(ctx context.Context, assignments []string, file string, line int) error {
	payload, err := traffic.Record(s.fields, assignments)
	if err != nil {
		return input.Errorf(file, line, "%v", err)
	}
	payload = append(payload, make([]byte, max(0, s.size-len(payload)))...)
	for range s.count {
		if err := s.sendAt(ctx, s.dueAfter(s.sent), payload); err != nil {
			return err
		}
	}
	s.lastSent = time.Now()
	return nil
}

// sendAt sends a payload once so long has passed since the start.
func (s *sending) sendAt(ctx context.Context, due time.Duration, payload []byte) error {
	if due > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(due - time.Since(s.start)):
		}
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := s.socket.Send(payload, s.space.Group); err != nil {
		return fmt.Errorf("sending on %s, which must exist and be up: %w", s.iface, err)
	}
	s.sent++
	return nil
}
