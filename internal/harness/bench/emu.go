package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/internal/model/scenario"
)

// EmuParts are the groups of cases.
var EmuParts = []string{"peers", "levels", "session", "million", "dense", "growth"}

// An EmuRow is one subject of a part. Its ratios are taken round by round.
type EmuRow struct {
	Part      string `json:"part"`
	Subject   string `json:"subject"`
	Skipped   string `json:"skipped,omitempty"`
	Delivered int    `json:"delivered"`
	Seconds   Sample `json:"seconds,omitzero"`
	Megabytes Sample `json:"megabytes,omitzero"`
	// These are against the first row of the part.
	TimeRatio   Sample `json:"time_ratio,omitzero"`
	MemoryRatio Sample `json:"memory_ratio,omitzero"`

	run func() (Cost, int, error)
}

// EmuOptions choose what is measured.
type EmuOptions struct {
	Parts  []string
	Rounds int
	// Seconds is how long the senders of the peers' case send.
	Seconds int
	// Topology and Trace are the files of the dense case.
	Topology, Trace string
}

const plainSpaces = "spaces: [{name: g1..g%d, group: 239.1.0.1:4000, fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: u32}]}]\n"

// groupsOn has each of some groups pick its senders and receivers from the hosts h1 and on.
func groupsOn(topology string, hosts, groups, senders, receivers int, generate string) string {
	return "routing: centralized\ntopology: " + topology + "\n" + fmt.Sprintf(plainSpaces, groups) +
		fmt.Sprintf("senders: [{host: h1..h%d, pick: %d, space: g1..g%d, generate: {speed: 0, size: 144, %s}}]\n", hosts, senders, groups, generate) +
		fmt.Sprintf("receivers: [{host: h1..h%d, pick: %d, space: g1..g%d}]\n", hosts, receivers, groups)
}

// stubNetwork has a hundred routers for each domain.
func stubNetwork(routers, hosts int) string {
	return fmt.Sprintf("{generate: {kind: transit_stub, domains: %d}, attach: {hosts: h1..h%d}, quality: {rate: 1Gbit}}", routers/100, hosts)
}

// ownFilters has each member want a hundredth of the space.
func ownFilters(members int) string {
	return fmt.Sprintf(`routing: session
topology: {generate: {kind: transit_stub, domains: 100}, attach: {hosts: [source, h1..h%d]}}
`+plainSpaces+`senders: [{host: source, space: g1, generate: {entities: 1000, duration: 1s, size: 144, ranges: {x: [0, 100000], y: [0, 100000]}}}]
receivers: [{host: h1..h%[1]d, space: g1, random: {x: [0, 90000], y: [0, 90000]}, filter: "x >= $x && x < ${x+10000} && y >= $y && y < ${y+10000}"}]
`, members, 1)
}

func (w *workshop) ours(ctx context.Context, subject, text string, args ...string) EmuRow {
	return EmuRow{Subject: subject, run: func() (Cost, int, error) {
		c, totals, err := w.play(ctx, text, args...)
		if err == nil && totals.Missed > totals.MissedBy.Settling {
			err = fmt.Errorf("%s missed %d datagrams", subject, totals.Missed)
		}
		return c, totals.Delivered, err
	}}
}

// Emu measures whole processes, so loading and the check of every delivery count.
func Emu(ctx context.Context, o EmuOptions, log *slog.Logger) (all []EmuRow, _ error) {
	w, err := newWorkshop()
	if err != nil {
		return nil, err
	}
	defer w.close()
	for _, part := range o.Parts {
		log.Info("measuring " + part)
		for _, rows := range w.emuCases(ctx, part, o) {
			if err := measureRows(ctx, part, rows, o.Rounds); err != nil {
				return nil, err
			}
			if err := agree(rows); err != nil && part != "growth" {
				return nil, err
			}
			all = append(all, rows...)
		}
	}
	return all, nil
}

// agree fails unless all that ran delivered as many datagrams.
func agree(rows []EmuRow) error {
	for _, r := range rows {
		if r.Skipped == "" && r.Delivered != rows[0].Delivered {
			return fmt.Errorf("%s delivered %d datagrams, but %s %d", rows[0].Subject, rows[0].Delivered, r.Subject, r.Delivered)
		}
	}
	return nil
}

func (w *workshop) emuCases(ctx context.Context, part string, o EmuOptions) [][]EmuRow {
	sparse := func(routers, groups, seconds int) string {
		return groupsOn(stubNetwork(routers, 1000), 1000, groups, 1, 30, fmt.Sprintf("rate: 50, duration: %ds", seconds))
	}
	switch part {
	case "peers":
		lasting := func(seconds int) string {
			return groupsOn("{generate: {kind: tree, fanout: 6, depth: 4}, quality: {rate: 100Mbit, delay: 2ms}}", 216, 10, 10, 30, fmt.Sprintf("rate: 10, duration: %ds", seconds))
		}
		// A child's peak counts that of this process, which therefore loads only one second.
		return [][]EmuRow{append([]EmuRow{w.ours(ctx, "activerouter, centralized", lasting(o.Seconds))}, w.peerRows(ctx, lasting(1), o.Seconds)...)}
	case "levels":
		return w.levelCases(ctx)
	case "session":
		text := sparse(shrink(9000, 100), shrink(30, 2), shrink(30, 1))
		return [][]EmuRow{{w.ours(ctx, "session", text, "--set", "routing=session"), w.ours(ctx, "centralized", text)}}
	case "million":
		return [][]EmuRow{{w.ours(ctx, "1,000,000 members", ownFilters(1_000_000))}}
	case "dense":
		return [][]EmuRow{{w.denseRow(ctx, o)}}
	}
	return [][]EmuRow{
		{w.ours(ctx, "10,000 routers", sparse(10_000, 30, 10)), w.ours(ctx, "100,000 routers", sparse(100_000, 30, 10))},
		{w.ours(ctx, "30 groups", sparse(10_000, 30, 10)), w.ours(ctx, "300 groups", sparse(10_000, 300, 10))},
		{w.ours(ctx, "100,000 members", ownFilters(100_000)), w.ours(ctx, "1,000,000 members", ownFilters(1_000_000))},
	}
}

func (w *workshop) denseRow(ctx context.Context, o EmuOptions) EmuRow {
	topology, topologyErr := filepath.Abs(o.Topology)
	trace, traceErr := filepath.Abs(o.Trace)
	if o.Topology == "" || o.Trace == "" || cmp.Or(topologyErr, traceErr) != nil {
		return EmuRow{Subject: "dense", Skipped: "give --topology, and --trace with aircraft over Switzerland"}
	}
	return w.ours(ctx, "dense, 2,000 hosts", fmt.Sprintf(`topology: {file: %q, attach: {hosts: [radar, h1..h2000]}}
spaces: [{name: air, group: 239.1.2.3:3000, layout: dis}]
senders: [{host: radar, space: air, start: 2s, trace: {file: %q, altitude_unit: ft, speedup: 60}}]
receivers: [{host: h1..h2000, space: air, random: {lat: [45.8, 47.8], lon: [6, 10.5]}, filter: "within($lat, $lon, 25000)"}]
`, topology, trace))
}

// measureRows sets each row's ratios to its figures over the first's.
func measureRows(ctx context.Context, part string, rows []EmuRow, rounds int) error {
	subjects, memory := make([]func() (float64, error), len(rows)), make([][]float64, len(rows))
	for i := range rows {
		if rows[i].Part = part; rows[i].run != nil {
			subjects[i] = func() (float64, error) {
				c, delivered, err := rows[i].run()
				rows[i].Delivered, memory[i] = delivered, append(memory[i], max(c.Megabytes, 1e-9))
				return c.Seconds, err
			}
		}
	}
	seconds, err := alternate(ctx, rounds, subjects)
	for i := 0; i < len(rows) && err == nil; i++ {
		rows[i].Seconds, rows[i].Megabytes = sampleOf(seconds[i]), sampleOf(memory[i])
		rows[i].TimeRatio, rows[i].MemoryRatio = ratios(seconds[i], seconds[0]), ratios(memory[i], memory[0])
	}
	return err
}

// describeForPeers writes a scenario of constant-rate senders as the peers' drivers read it, made so many times as long.
func describeForPeers(s *scenario.Scenario, times int) string {
	var text strings.Builder
	fmt.Fprintln(&text, "nodes", len(s.Network.Nodes))
	for _, link := range s.Network.Links {
		fmt.Fprintf(&text, "link %d %d %.0f %v\n", link.Interfaces[0].Node, link.Interfaces[1].Node, link.Rate, link.Delay.Seconds())
	}
	for _, r := range s.Receivers {
		fmt.Fprintln(&text, "member", r.Host, r.Space)
	}
	sends := make([][]scenario.Send, len(s.Senders))
	for _, send := range s.Sends {
		sends[send.Sender] = append(sends[send.Sender], send)
	}
	for i, sender := range s.Senders {
		first, second := sends[i][0], sends[i][1]
		fmt.Fprintln(&text, "sender", sender.Host, sender.Space, first.Size(), first.At.Seconds(), (second.At - first.At).Seconds(), times*len(sends[i]))
	}
	return text.String()
}

func (w *workshop) peerRows(ctx context.Context, text string, times int) []EmuRow {
	s, loadErr := scenario.Parse("peers.yaml", []byte(text), nil)
	row := func(subject string, err error, program string, args ...string) EmuRow {
		if err = cmp.Or(loadErr, err); err != nil {
			return EmuRow{Subject: subject, Skipped: err.Error()}
		}
		description := describeForPeers(s, times)
		return EmuRow{Subject: subject, run: func() (Cost, int, error) {
			command := exec.CommandContext(ctx, program, args...)
			command.Stdin = strings.NewReader(description)
			c, output, err := costOf(command)
			words := strings.Fields("none " + string(output))
			delivered, unread := strconv.Atoi(words[len(words)-1])
			return c, delivered, cmp.Or(err, unread)
		}}
	}
	script, err := w.write("ns2.tcl", peerSource("ns2.tcl"))
	if _, absent := exec.LookPath("ns"); absent != nil {
		err = errors.New("needs the ns2 package")
	}
	driver := filepath.Join(w.folder, "ns3")
	compiler := exec.CommandContext(ctx, "c++", "-O2", "-std=c++17", "-o", driver, "-x", "c++", "-", "-lns3-core", "-lns3-network", "-lns3-internet", "-lns3-point-to-point")
	compiler.Stdin = strings.NewReader(peerSource("ns3.cc"))
	_, _, unbuilt := costOf(compiler)
	if unbuilt != nil {
		unbuilt = fmt.Errorf("needs the libns3-dev package and a C++ compiler: %w", unbuilt)
	}
	return []EmuRow{row("ns-2", err, "ns", script), row("ns-3", unbuilt, driver)}
}
