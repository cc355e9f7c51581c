package hlalab

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"runtime/debug"

	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/run/lab/reexec"
)

const processName = "activerouter-rti"

func init() { reexec.TakeOver(processName, serveAsRTI) }

// serveAsRTI runs as "afsp rti" does, with the options that come on standard input.
func serveAsRTI(ctx context.Context) error {
	ctx, options, err := reexec.Orders[rti.Options](ctx)
	if err != nil {
		return err
	}
	debug.SetGCPercent(rti.GCPercent)
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	return rti.Run(ctx, options, log, func([]net.Addr) { fmt.Println("ready") })
}

// A process is one host's RTI. It ends when its orders are closed.
type process struct {
	command *exec.Cmd
	orders  io.Closer
}

func (l *Lab) startRTI(node int, options rti.Options) error {
	command := reexec.Command(processName)
	command.Stderr = os.Stderr
	orders, err := command.StdinPipe()
	if err != nil {
		return err
	}
	said, err := command.StdoutPipe()
	if err != nil {
		return err
	}
	if err := l.lab.Namespace(node).Do(command.Start); err != nil {
		return err
	}
	l.rtis = append(l.rtis, &process{command: command, orders: orders})
	if err := json.NewEncoder(orders).Encode(options); err != nil {
		return err
	}
	_, err = bufio.NewReader(said).ReadString('\n')
	return err
}

// stop returns no error, since an RTI that fails says why on standard error.
func (p *process) stop() {
	_ = p.orders.Close()
	_ = p.command.Wait()
}
