package bench

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/run/emu/mpi"
	"github.com/activerouter/activerouter/internal/run/emu/partition"
)

// ParallelParts are the groups of cases.
var ParallelParts = []string{"workers", "before", "ranks", "partition", "weights"}

// ParallelOptions choose what is measured.
type ParallelOptions struct {
	Parts  []string
	Rounds int
	// Before is another build of this program, for one worker to be held against.
	Before string
}

// A ParallelResult has the runs, and what the model said of each split.
type ParallelResult struct {
	Rows        []EmuRow     `json:"rows"`
	Predictions []Prediction `json:"predictions"`
}

// A Prediction is for one split.
type Prediction struct {
	Case string `json:"case"`
	partition.Plan
}

// LocalRanks starts a command line for so many MPI ranks that stay on this machine.
func LocalRanks(count int) []string {
	return []string{"mpirun", "-n", fmt.Sprint(count), "--oversubscribe", "--allow-run-as-root", "--bind-to", "none", "--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"}
}

type parallelBench struct {
	*workshop
	ctx context.Context
	ParallelResult
	err error
}

// through runs a scenario with the start of the command line changed.
func (b *parallelBench) through(subject, text string, start func(self string) []string, flags ...string) EmuRow {
	return EmuRow{Subject: subject, run: func() (Cost, int, error) {
		own, err := b.command(b.ctx, "run", text, flags...)
		if err != nil {
			return Cost{}, 0, err
		}
		line := append(start(own.Path), own.Args[1:]...)
		c, totals, err := totalsOf(exec.CommandContext(b.ctx, line[0], line[1:]...))
		return c, totals.Delivered, err
	}}
}

func (b *parallelBench) onRanks(count int, text string) EmuRow {
	subject := fmt.Sprint(count, " MPI ranks")
	if _, err := exec.LookPath("mpirun"); err != nil || !mpi.Built {
		return EmuRow{Subject: subject, Skipped: "needs mpirun, and a build with -tags mpi"}
	}
	return b.through(subject, text, func(self string) []string { return append(LocalRanks(count), self) }, "--totals")
}

// split writes a partition file, and notes its prediction.
func (b *parallelBench) split(name, text, parts, weights string) (file string, c Cost) {
	file, p := filepath.Join(b.folder, weights+".json"), Prediction{Case: name}
	command, err := b.command(b.ctx, "partition", text, "--parts", parts, "--weights", weights, "--output", file)
	var output []byte
	if err == nil {
		c, output, err = costOf(command)
	}
	b.err, b.Predictions = cmp.Or(b.err, err, json.Unmarshal(output, &p.Plan)), slices.DeleteFunc(b.Predictions, func(old Prediction) bool { return old.Case == name })
	b.Predictions = append(b.Predictions, p)
	return file, c
}

func (b *parallelBench) rows(part, before string) []EmuRow {
	switch part {
	case "workers":
		large := groupsOn(stubNetwork(90_000, 10_000), 10_000, 50, 1, 400, "rate: 100, duration: 5s")
		for _, parts := range []string{"2", "8.2", "64.2"} {
			b.split("100,000 nodes into "+parts, large, parts, "full")
		}
		return []EmuRow{b.ours(b.ctx, "1 worker", large), b.ours(b.ctx, "2 workers", large, "--workers", "2"), b.onRanks(2, large)}
	case "before":
		// Every release reads this.
		text := "topology: {routers: [core, s1..s20], hosts: h1..h200, links: [{each: s1..s20, to: core}, {each: h1..h200, to: s1..s20}]}\n" + `spaces: [{name: s, group: 239.1.1.1:4000, fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: h1..h10, space: s, generate: {entities: 100, rate: 2}}]
receivers: [{host: h1..h200, space: s, filter: x < 50}]`
		if before == "" {
			return []EmuRow{{Subject: "an earlier build", Skipped: "give --before PROGRAM"}}
		}
		return []EmuRow{b.through("an earlier build", text, func(string) []string { return []string{before} }), b.through("this one", text, func(self string) []string { return []string{self} })}
	case "ranks":
		text := strings.Replace(groupsOn(stubNetwork(7000, 1000), 1000, 2, 1, 200, "rate: 10, duration: 1s"), "centralized", "dense", 1) + "\nduration: 4s"
		text = strings.Replace(text, "generate: {speed", "start: 3s, generate: {speed", 1)
		return []EmuRow{b.ours(b.ctx, "1 worker, dense on 8,000 nodes", text), b.onRanks(4, text)}
	case "partition":
		return []EmuRow{{Subject: "417,200 nodes and 400,000 flows into 8.2", run: func() (Cost, int, error) {
			hosts := shrink(100_000, 200)
			text := groupsOn(stubNetwork(shrink(317_200, 400), hosts), hosts, shrink(4000, 2), 100, 5, "duration: 1s")
			_, c := b.split("417,200 nodes into 8.2", text, "8.2", "full")
			return c, 0, b.err
		}}}
	}
	// All the traffic is in the first of eight domains.
	uneven := groupsOn("{generate: {kind: transit_stub, domains: 8, transit: 8, stubs: 12, stub: 26}, attach: {hosts: h1..h2000, to: r65..r2560}, quality: {rate: 1Gbit}}",
		2000, shrink(20, 1), 1, shrink(200, 10), fmt.Sprintf("rate: 100, duration: %dms", shrink(8000, 50)))
	rows := []EmuRow{b.ours(b.ctx, "1 worker", uneven)}
	for _, weights := range partition.Weightings {
		file, _ := b.split("uneven, "+weights+" weights", uneven, "2", weights)
		rows = append(rows, b.ours(b.ctx, weights+" weights", uneven, "--partition", file))
	}
	return rows
}

// Parallel measures whole processes, as Emu does.
func Parallel(ctx context.Context, o ParallelOptions, log *slog.Logger) (ParallelResult, error) {
	w, err := newWorkshop()
	if err != nil {
		return ParallelResult{}, err
	}
	defer w.close()
	b := &parallelBench{workshop: w, ctx: ctx}
	for i := 0; i < len(o.Parts) && b.err == nil; i++ {
		log.Info("measuring " + o.Parts[i])
		if rows := b.rows(o.Parts[i], o.Before); b.err == nil {
			b.err = cmp.Or(measureRows(ctx, o.Parts[i], rows, o.Rounds), agree(rows))
			b.Rows = append(b.Rows, rows...)
		}
	}
	return b.ParallelResult, b.err
}
