package afspcmd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

type receiving struct {
	place
	wanted  interest
	count   int
	timeout time.Duration
}

func recvCommand() *cobra.Command {
	var r receiving
	command := &cobra.Command{
		Use: "recv --space NAME [EXPRESSION]", Short: "Print each datagram that arrives",
		Long: "Receives on an ordinary UDP socket, and prints a line for each datagram: its sender, size and fields.\n" +
			"In DIS, it names the type of each PDU.\n" +
			"With an expression, it also subscribes with that filter.\n" +
			"It prints \"ready\" on standard error once it has joined.",
		Example: "  afsp recv --space plane --count 3 'x >= 10 && x < 20'",
		RunE:    r.run,
	}
	r.addFlags(command)
	r.wanted.addFlags(command)
	command.Flags().IntVar(&r.count, "count", 0, "stop after this many datagrams")
	command.Flags().DurationVar(&r.timeout, "timeout", 0, "stop after this long, and fail if --count was not reached")
	return command
}

func (r *receiving) run(command *cobra.Command, args []string) error {
	if r.count < 0 || r.timeout < 0 {
		return input.Errorf("", 0, "--count and --timeout must be 0 or more")
	}
	if err := r.find(command); err != nil {
		return err
	}
	ctx, stop, err := r.untilDeleted(command.Context())
	if err != nil {
		return err
	}
	defer stop()
	socket, err := sock.Listen(r.on, r.space.Group)
	if err != nil {
		return err
	}
	defer socket.Close()
	if r.wanted.space = r.spaceName; len(args) > 0 || r.wanted.file != "" {
		held, err := r.wanted.subscribe(command, args)
		if err != nil {
			return err
		}
		defer held.Close()
		defer socket.Close() // a member with no filter would get everything
	}
	if err := socket.Join(); err != nil {
		return fmt.Errorf("joining %v: %w", r.space.Group.Addr(), err)
	}
	if r.timeout > 0 {
		_ = socket.SetReadDeadline(time.Now().Add(r.timeout)) // fails only once closed
	}
	defer context.AfterFunc(ctx, socket.Close)()
	fmt.Fprintln(command.ErrOrStderr(), "ready")
	return r.print(ctx, command, socket)
}

func (r *receiving) print(ctx context.Context, command *cobra.Command, socket *sock.Member) error {
	buffer := make([]byte, packet.MaxPayload)
	for received := 0; r.count == 0 || received < r.count; received++ {
		payload, from, err := socket.Read(buffer)
		switch late := errors.Is(err, os.ErrDeadlineExceeded); {
		case command.Context().Err() != nil, late && r.count == 0:
			return nil //nolint:nilerr // these are the two ways to stop
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case late:
			return fmt.Errorf("%d of %d datagrams came in %v", received, r.count, r.timeout)
		case err != nil:
			return err
		}
		fields := traffic.DescribeWithNames(r.fields, payload)
		fmt.Fprintf(command.OutOrStdout(), "%v %d bytes: %s\n", from, len(payload), fields)
	}
	return nil
}
