package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/ctl"
)

// The operations of a supervisor.
const (
	opDescribe   = "describe"
	opDown       = "down"
	opLinkUp     = "link_up"
	opLinkDown   = "link_down"
	opLinkChange = "link"
	opRestart    = "restart"
	opExplain    = "explain"
	opRead       = "read"
)

// A Description is a named lab, as "lab list" shows it.
type Description struct {
	Name     string `json:"name"`
	Mode     string `json:"mode"`
	Scenario string `json:"scenario"`
	Log      string `json:"log"`
	PID      int    `json:"pid"`
	// Rootless says that the lab is in a user namespace.
	Rootless bool              `json:"rootless"`
	Nodes    []NodeDescription `json:"nodes"`
}

// A NodeDescription is one node of a lab.
type NodeDescription struct {
	Name      string         `json:"name"`
	Role      string         `json:"role"`
	Addresses []netip.Prefix `json:"addresses"`
	// PID is that of the node's daemon.
	PID int `json:"pid"`
	// Namespace is a path for nsenter --net.
	Namespace string `json:"namespace"`
}

type supervisorOrders struct {
	Plan
	Description Description
}

const readyWord = "ready"

// supervise holds a named lab. It says "ready" on its standard output, and
// outlives its starter only if that then answers.
func supervise(ctx context.Context) error {
	const inheritedLock = 3
	syscall.CloseOnExec(inheritedLock)
	// Its starter may be killed, and the word that it is ready must not then kill this one.
	signal.Ignore(syscall.SIGPIPE)
	orders := supervisorOrders{Plan: Plan{Network: network.New()}}
	decoder := json.NewDecoder(os.Stdin)
	if err := decoder.Decode(&orders); err != nil {
		return err
	}
	ctx, cancel := signal.NotifyContext(ctx, syscall.SIGTERM, syscall.SIGINT)
	defer cancel()
	var abandoned atomic.Bool
	go func() {
		var answer string
		if decoder.Decode(&answer) != nil {
			abandoned.Store(true)
			cancel()
		}
	}()
	folder := folderOf(orders.Description.Name)
	defer func() {
		// A starter that was killed leaves its lab for "lab down" to find.
		if !abandoned.Load() {
			_ = os.RemoveAll(folder)
		}
	}()
	l, err := Build(ctx, orders.Plan)
	if err != nil {
		return err
	}
	defer l.Close()
	defer l.endGuests()
	if err := l.listSockets(orders.Description.Name); err != nil {
		return err
	}
	if err := errors.Join(l.Start(ctx, os.Stderr), offerCommands(folder)); err != nil {
		return err
	}
	listener, err := ctl.Listen(ctx, socketOf(orders.Description.Name))
	if err != nil {
		return err
	}
	context.AfterFunc(l.Failed(), func() {
		if ctx.Err() == nil {
			fmt.Fprintln(os.Stderr, context.Cause(l.Failed()))
		}
	})
	l.Roughen(nil)
	fmt.Fprintln(os.Stdout, readyWord)
	ctl.Serve(ctx, listener, func() (ctl.Handler, func()) {
		return func(ctx context.Context, request ctl.Request) (json.RawMessage, error) {
			if request.Op == opDown {
				cancel()
				return json.Marshal(true)
			}
			return l.answer(ctx, orders.Description, request)
		}, func() {}
	})
	return nil
}

func (l *Lab) answer(ctx context.Context, d Description, request ctl.Request) (json.RawMessage, error) {
	if request.Op == opExplain && len(request.Nodes) == 2 {
		answer, err := l.explain(ctx, request)
		if err != nil {
			return nil, err
		}
		return json.Marshal(answer)
	}
	var nodes []int
	for _, name := range request.Nodes {
		node, err := l.Network.Find(name)
		if nodes = append(nodes, node); err != nil {
			return nil, input.Errorf("", 0, "in the lab %s, %v", d.Name, err)
		}
	}
	switch {
	case request.Op == opRead:
		return json.Marshal(l.read(ctx))
	case request.Op == ctl.OpWatch && len(nodes) == 1:
		return ctl.Ask[json.RawMessage](ctx, l.Socket(nodes[0]), ctl.Request{Op: ctl.OpWatch, Watch: request.Watch})
	case request.Op == opDescribe:
		if d = l.describe(d); len(nodes) == 1 {
			d.Nodes = d.Nodes[nodes[0]:][:1]
		}
		return json.Marshal(d)
	case request.Op == opLinkChange && len(nodes) == 2:
		states, err := l.changeBetween(ctx, nodes[0], nodes[1], request.Change)
		if err != nil {
			return nil, err
		}
		return json.Marshal(states)
	case request.Op == opRestart && len(nodes) == 1:
		return json.RawMessage("true"), l.Restart(ctx, nodes[0])
	case (request.Op == opLinkUp || request.Op == opLinkDown) && len(nodes) == 2:
		ends, err := l.Network.Between(nodes[0], nodes[1])
		if err != nil {
			return nil, input.Errorf("", 0, "%v", err)
		}
		return json.RawMessage("true"), l.SetEnds(ends, request.Op == opLinkUp)
	}
	return nil, ctl.Unknown(request)
}

// offerCommands lets "lab exec" run afsp and activerouter where neither is installed.
func offerCommands(folder string) error {
	binary := fmt.Sprintf("/proc/%d/exe", os.Getpid())
	return errors.Join(os.Mkdir(filepath.Join(folder, "bin"), 0o755),
		os.Symlink(binary, filepath.Join(folder, "bin", "afsp")), os.Symlink(binary, filepath.Join(folder, "bin", "activerouter")))
}

func (l *Lab) describe(d Description) Description {
	d.PID = os.Getpid()
	for index, n := range l.Network.Nodes {
		described := NodeDescription{
			Name: n.Name, Role: []string{"host", "router", "plain_router"}[n.Role], Addresses: []netip.Prefix{},
			PID: l.PID(index), Namespace: fmt.Sprintf("/proc/%d/fd/%d", d.PID, l.nodes[index].FD()),
		}
		for _, port := range n.Ports {
			described.Addresses = append(described.Addresses, port.Prefix)
		}
		d.Nodes = append(d.Nodes, described)
	}
	return d
}

// guests finds the processes, other than daemons, that are in the lab's namespaces.
func (l *Lab) guests() []int {
	ours, daemons := map[uint64]bool{}, []int{os.Getpid()}
	for _, n := range l.nodes {
		if ours[n.ID()] = true; n.process != nil {
			daemons = append(daemons, n.process.command.Process.Pid)
		}
	}
	entries, _ := os.ReadDir("/proc") // without it there is no lab
	var found []int
	for _, entry := range entries {
		var stat unix.Stat_t
		pid, err := strconv.Atoi(entry.Name())
		if err == nil && !slices.Contains(daemons, pid) && unix.Stat(fmt.Sprintf("/proc/%d/ns/net", pid), &stat) == nil && ours[stat.Ino] {
			found = append(found, pid)
		}
	}
	return found
}

// endGuests stops what "lab exec" left running, which would keep its namespace alive.
func (l *Lab) endGuests() {
	for _, sig := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		for _, pid := range l.guests() {
			_ = syscall.Kill(pid, sig) // it may have just ended
		}
		for deadline := time.Now().Add(time.Second); len(l.guests()) > 0 && time.Now().Before(deadline); {
			time.Sleep(10 * time.Millisecond)
		}
	}
}

// readAll is for the last words of a process.
func readAll(from io.Reader) string {
	text, _ := io.ReadAll(from)
	return string(text)
}
