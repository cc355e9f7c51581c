package bench

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/harness/workload"
)

// A ForwardCase is one setting, and each router's rate in it.
type ForwardCase struct {
	Part string `json:"part"`
	Setting
	Routers []ForwardRow `json:"routers"`
}

// A ForwardRow is one router's rate, or why it has none.
type ForwardRow struct {
	Name string `json:"name"`
	// Kpps counts the offered packets that were dealt with, wanted or not.
	Kpps Sample `json:"kpps,omitzero"`
	// The ratios are taken round by round.
	OfFloor Sample `json:"of_floor,omitzero"`
	OfSet   Sample `json:"of_nftables_set,omitzero"`
	// Program is the nanoseconds that an eBPF router's program takes for a packet, as the kernel measures it.
	Program Sample `json:"program_nanoseconds,omitzero"`
	// OfEarlier and ProgramOfEarlier are the rate and that time, against those of another build.
	OfEarlier        Sample `json:"of_before,omitzero"`
	ProgramOfEarlier Sample `json:"program_of_before,omitzero"`
	// Watched is the rate while the router's live page is polled, against its rate while it is not.
	Watched Sample `json:"watched,omitzero"`
	// Microseconds is from socket to socket, with no other traffic.
	Microseconds Latency `json:"microseconds,omitzero"`
	// Hits and Misses count the points that the same table was then seen to deliver and to drop.
	Hits    int    `json:"hits_delivered"`
	Misses  int    `json:"misses_dropped"`
	Skipped string `json:"skipped,omitempty"`
}

// UsualSetting is the one that the parts vary.
var UsualSetting = Setting{Workload: workload.Uniform, Dimensions: 2, Boxes: 10_000, Ports: 1, Size: 144, HitPercent: 100, Fields: Integers}

// ForwardParts names the groups of cases.
var ForwardParts = []string{"dis", "xdp", "boxes", "nftables", "workloads", "traffic", "paper"}

// OneCase tries every router but the list.
func OneCase(s Setting) ForwardCase { return newCase("chosen", s, inKernel, userspace, nftSet) }

func newCase(part string, s Setting, routers ...string) ForwardCase {
	c := ForwardCase{Part: part, Setting: s}
	for _, name := range append([]string{floor}, routers...) {
		c.Routers = append(c.Routers, ForwardRow{Name: name})
	}
	return c
}

// CasesOf lists those of a part. Each trace gets a case with within.
func CasesOf(part string, traces []string) (cases []ForwardCase) {
	add := func(change func(*Setting), routers ...string) {
		s := UsualSetting
		change(&s)
		cases = append(cases, newCase(part, s, routers...))
	}
	switch part {
	case "dis":
		for _, spheres := range []int{100, 10_000, 100_000} {
			add(func(s *Setting) { s.Workload, s.Boxes = Within, spheres }, inKernel, userspace)
		}
		add(func(s *Setting) { s.Workload, s.Boxes, s.Over = Within, 10_000, true }, inKernel, userspace)
		add(func(s *Setting) { s.Workload, s.Attribute = Within, true }, inKernel, userspace)
		add(func(s *Setting) { s.Workload, s.Ports = Within, 8 }, inKernel, userspace)
		add(func(s *Setting) { s.Dimensions, s.Fields = 3, Floats }, inKernel, userspace)
	case "xdp":
		for _, percent := range []int{100, 0} {
			add(func(s *Setting) { s.Workload, s.HitPercent = Within, percent }, polledTC, polledXDP)
		}
	case "boxes":
		for _, boxes := range []int{100, 2000, 10_000, 100_000} {
			add(func(s *Setting) { s.Boxes = boxes }, inKernel, userspace)
		}
	case "nftables":
		add(func(s *Setting) { s.Workload = workload.Disjoint }, inKernel, nftSet)
	case "workloads":
		for _, kind := range workload.Kinds {
			for _, dims := range []int{2, 3, 6} {
				add(func(s *Setting) { s.Workload, s.Dimensions = kind, dims }, inKernel)
			}
		}
		for _, trace := range traces {
			add(func(s *Setting) { s.Workload, s.Trace = Within, trace }, inKernel)
		}
	case "traffic":
		for _, change := range []func(*Setting){
			func(s *Setting) { s.HitPercent = 10 }, func(s *Setting) { s.HitPercent = 0 }, func(s *Setting) { s.Ports = 8 },
			func(s *Setting) { s.Size = 64 }, func(s *Setting) { s.Size = 1400 },
		} {
			add(change, inKernel, userspace)
		}
	case "paper":
		for _, boxes := range []int{10, 50, 200, 500, 2000} {
			add(func(s *Setting) { s.Boxes, s.LastOnly = boxes, true }, inKernel, linearList)
		}
	}
	return cases
}

// ForwardOptions say how the cases are measured.
type ForwardOptions struct {
	Rounds int
	Window time.Duration
	// Before, if set, is another build of activerouter, whose eBPF router runs beside this one's.
	Before string
	// Watch, if set, asks for our routers to be measured with and without their live page being polled.
	Watch OpenPage
}

// Forward fills in each case's rows. A router that cannot run here is skipped.
func Forward(ctx context.Context, cases []ForwardCase, options ForwardOptions, log *slog.Logger) ([]ForwardCase, error) {
	for i := range cases {
		c := &cases[i]
		log.Info(fmt.Sprintf("case %d of %d", i+1, len(cases)))
		// An earlier build may not know "over", and would then be timed on the whole group.
		if options.Before != "" && c.indexOf(inKernel) >= 0 && !c.Over {
			c.Routers = append(c.Routers, ForwardRow{Name: earlier})
		}
		if err := c.measure(ctx, options); err != nil {
			return nil, err
		}
	}
	return cases, nil
}

func (c *ForwardCase) indexOf(router string) int {
	return slices.IndexFunc(c.Routers, func(row ForwardRow) bool { return row.Name == router })
}

func (c *ForwardCase) measure(ctx context.Context, options ForwardOptions) error {
	load, err := newLoad(c.Setting)
	if err != nil {
		return err
	}
	c.Setting = load.Setting
	rigs := make([]*rig, len(c.Routers))
	subjects := make([]func() (float64, error), len(c.Routers))
	for i, row := range c.Routers {
		binary := ""
		if row.Name == earlier {
			binary = options.Before
		}
		if rigs[i], err = newRig(ctx, routers[row.Name], binary, load); err != nil {
			c.Routers[i].Skipped = err.Error()
			continue
		}
		defer rigs[i].close()
		subjects[i] = func() (float64, error) { return rigs[i].measure(ctx, options.Window) }
	}
	rates, err := alternate(ctx, options.Rounds, subjects)
	if err != nil {
		return err
	}
	times, err := timePrograms(ctx, rigs, options.Rounds, options.Window)
	if err != nil {
		return err
	}
	c.summarise(rates, times)
	if options.Watch != nil {
		if err := c.measureWatched(ctx, rigs, options); err != nil {
			return err
		}
	}
	for i, r := range rigs {
		if err := c.Routers[i].check(r); err != nil {
			return fmt.Errorf("the rate of the router %q does not count: %w", c.Routers[i].Name, err)
		}
	}
	return context.Cause(ctx)
}

// summarise takes each router's rates and its program's times, round by round.
func (c *ForwardCase) summarise(rates, times [][]float64) {
	set, before := c.indexOf(nftSet), c.indexOf(earlier)
	for i := range c.Routers {
		row := &c.Routers[i]
		row.Kpps = sampleOf(rates[i])
		row.OfFloor = ratios(rates[i], rates[c.indexOf(floor)])
		row.Program = sampleOf(times[i])
		if set >= 0 {
			row.OfSet = ratios(rates[i], rates[set])
		}
		if before >= 0 && row.Name == inKernel {
			row.OfEarlier = ratios(rates[i], rates[before])
			row.ProgramOfEarlier = ratios(times[i], times[before])
		}
	}
}

// check sees that a router which ran delivers what it should, and nothing else.
func (row *ForwardRow) check(r *rig) (err error) {
	if r == nil {
		return nil
	}
	row.Hits, row.Misses, row.Microseconds, err = r.verify()
	if err == nil && r.lost > 0 {
		return fmt.Errorf("it lost %d wanted packets", r.lost)
	}
	return err
}
