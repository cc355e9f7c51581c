// Package play runs a scenario in any mode. The commands and package testbed both come in here.
package play

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/emu"
	"github.com/activerouter/activerouter/internal/run/emu/backplane"
	"github.com/activerouter/activerouter/internal/run/emu/parallel"
	"github.com/activerouter/activerouter/internal/run/emu/partition"
	"github.com/activerouter/activerouter/internal/run/lab/live"
	"github.com/activerouter/activerouter/internal/run/ledger"
	"github.com/activerouter/activerouter/internal/run/report"
)

// A Scenario can be run many times, and at once.
type Scenario struct {
	*scenario.Scenario
	source source
}

// A source is all that another process needs to load the same scenario.
type source struct {
	Path     string
	Text     []byte
	Settings []string
}

func (s source) load() (*Scenario, error) {
	loaded, err := scenario.Parse(s.Path, s.Text, s.Settings)
	if err != nil {
		return nil, err
	}
	return &Scenario{Scenario: loaded, source: s}, nil
}

// Load reads a file, with settings such as "seed=2".
func Load(path string, settings ...string) (*Scenario, error) {
	text, err := input.Read(path, yamlin.MaxBytes)
	if err != nil {
		return nil, err
	}
	return source{Path: path, Text: text, Settings: slices.Clone(settings)}.load()
}

// Parse is Load for text in memory.
func Parse(path string, text []byte, settings ...string) (*Scenario, error) {
	return source{Path: path, Text: slices.Clone(text), Settings: slices.Clone(settings)}.load()
}

// With loads the scenario again, with more settings.
func (s *Scenario) With(settings ...string) (*Scenario, error) {
	return source{Path: s.source.Path, Text: s.source.Text, Settings: slices.Concat(s.source.Settings, settings)}.load()
}

// An errand is a run that is left to a process in a user namespace.
type errand struct {
	source
	PcapDir              string
	TotalsOnly, Detailed bool
}

// DefaultPatience is that of Options.
const DefaultPatience = 5 * time.Minute

// An Outcome has a Detail if the options asked for one.
type Outcome struct {
	Report *report.Report
	Detail *ledger.Detail
}

// Options say how to run. The zero value emulates, and logs nothing.
type Options struct {
	Mode report.Mode
	// Detailed keeps what a page draws.
	Detailed bool
	// PcapDir, if set, gets one capture for each link.
	PcapDir string
	// Logger gets progress and warnings.
	Logger *slog.Logger
	// TotalsOnly leaves the report's receivers, links and routers empty.
	TotalsOnly bool
	// Progress hears often how far an emulated run is, in virtual time.
	Progress func(now, end time.Duration)

	// Workers share an emulated run, whose report is the same for any number. PartitionFile,
	// from "activerouter partition", gives their number and each one's nodes.
	Workers       int
	PartitionFile string
	// MPI makes this process one rank of a run that mpirun has started, which it can be only once. Only rank 0 gets a report.
	MPI bool
	// PartnerCommand starts a simulator that carries the links marked partner. With only a PartnerSocket, the run waits for one there.
	PartnerCommand []string
	PartnerSocket  string
	// Patience is how long a rank or a partner may keep the run waiting.
	Patience time.Duration
}

// Run returns a partial report beside the context's error, if an emulated run is cancelled after time 0.
func Run(ctx context.Context, s *Scenario, options Options) (Outcome, error) {
	log := options.Logger
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	if err := check(s.Scenario, options); err != nil {
		return Outcome{}, err
	}
	if options.Mode == report.Userspace && needsUserNamespace() {
		return runRootless(ctx, errand{source: s.source, PcapDir: options.PcapDir, TotalsOnly: options.TotalsOnly, Detailed: options.Detailed}, log)
	}
	for _, note := range s.Notes {
		log.Warn(note)
	}
	switch options.Mode {
	case "", report.Emu:
		return emulate(ctx, s.Scenario, options, log)
	case report.Userspace, report.EBPF:
		result, err := live.Run(ctx, s.Scenario, live.Options{InKernel: options.Mode == report.EBPF, CaptureFolder: options.PcapDir, Detailed: options.Detailed, Log: log})
		if err != nil {
			return Outcome{}, err
		}
		return summarise(s.Scenario, result, options.Mode, options, log), nil
	}
	return Outcome{}, input.Errorf("", 0, "unknown mode %q; %s", options.Mode, suggest.Hint(string(options.Mode), []string{"emu", "userspace", "ebpf"}))
}

// summarise makes a run's outcome from its ledger, and logs the report's warnings.
func summarise(s *scenario.Scenario, l *ledger.Ledger, mode report.Mode, options Options, log *slog.Logger) Outcome {
	r := report.New(s, l, mode, options.TotalsOnly)
	for _, warning := range report.Warnings(r) {
		log.Warn(warning)
	}
	return Outcome{Report: r, Detail: l.Detail}
}

// HasPartner reports whether another simulator joins the run.
func (o *Options) HasPartner() bool { return len(o.PartnerCommand) > 0 || o.PartnerSocket != "" }

func emulate(ctx context.Context, s *scenario.Scenario, options Options, log *slog.Logger) (_ Outcome, err error) {
	patience, o := cmp.Or(options.Patience, DefaultPatience), parallel.Options{Workers: options.Workers, PartitionFile: options.PartitionFile, Log: log}
	o.Options = emu.Options{CaptureFolder: options.PcapDir, Detailed: options.Detailed, Progress: options.Progress, Report: func(err error) { log.Warn(err.Error()) }}
	if options.HasPartner() {
		if o.Partner, err = backplane.Connect(ctx, options.PartnerSocket, options.PartnerCommand, patience); err != nil {
			return Outcome{}, err
		}
		defer o.Partner.Close()
	}
	var result *ledger.Ledger
	if options.MPI {
		result, err = parallel.Ranks(ctx, s, o, patience)
	} else {
		result, err = parallel.Threads(ctx, s, o)
	}
	if result == nil {
		return Outcome{}, err
	}
	outcome := summarise(s, result, report.Emu, options, log)
	if o.Partner != nil {
		outcome.Report.Partner = &report.Partner{Name: o.Partner.Name, Figures: o.Partner.Figures}
	}
	if result.Partial {
		err = cmp.Or(context.Cause(ctx), context.Canceled)
	}
	return outcome, err
}

// check refuses what a mode cannot do.
func check(s *scenario.Scenario, options Options) error {
	isLive := options.Mode == report.Userspace || options.Mode == report.EBPF
	switch {
	case options.Workers < 0 || options.Workers > partition.MaxWorkers:
		return input.Errorf("", 0, "give 1 to %d workers", partition.MaxWorkers)
	case isLive && (options.Workers > 1 || options.PartitionFile != "" || options.MPI || options.HasPartner()):
		return input.Errorf("", 0, "workers, MPI and a partner are only for the emu mode")
	case options.HasPartner() != slices.ContainsFunc(s.Network.Links, func(link network.Link) bool { return link.Partner }):
		return input.Errorf("", 0, "a link with partner: link or stack needs --partner COMMAND or --backplane SOCKET, and those need such a link")
	case options.HasPartner() && s.Routing != scenario.Dense:
		return input.Errorf("", 0, "a partner needs real packets; set routing: dense")
	case isLive && s.Routing != scenario.Dense:
		return input.Errorf("", 0, "routing: %s is only for the emu mode; add --set routing=dense", s.Routing)
	case isLive && slices.ContainsFunc(s.Spaces, func(space scenario.Space) bool { return space.SRM != nil }):
		return input.Errorf("", 0, "srm is only for the emu mode")
	case options.PcapDir != "" && s.Routing == scenario.Session:
		return input.Errorf("", 0, "the session level has no packets to capture; add --set routing=centralized")
	}
	return nil
}
