package bench

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/emu/trees"
)

// A StateRow is one bar of a figure in Xu, Riley, Ammar and Fujimoto's paper. Each group has 100 senders.
type StateRow struct {
	Figure     int `json:"figure"`
	Fanout     int `json:"fanout"`
	Depth      int `json:"depth"`
	CrossLinks int `json:"cross_links_percent"`
	Groups     int `json:"groups"`
	Receivers  int `json:"receivers"`
	// Techniques are those that are on.
	Techniques  string  `json:"techniques"`
	UnicastMB   float64 `json:"unicast_mb"`
	MulticastMB float64 `json:"multicast_mb"`
	// ProcessMB is the peak of a whole run, in which each sender sends once, at a random time in one second.
	ProcessMB float64 `json:"process_mb"`
}

func stateRows() (rows []StateRow) {
	const all = "Nix, RA, NFT"
	for _, techniques := range []string{"none", "RA", "RA, NFT", "Nix", "Nix, RA", all} {
		rows = append(rows, StateRow{Figure: 1, Fanout: 6, Depth: 5, CrossLinks: 100, Groups: 200, Receivers: 200, Techniques: techniques})
	}
	for _, groups := range []int{50, 100, 200, 400} {
		rows = append(rows, StateRow{Figure: 2, Fanout: 8, Depth: 5, CrossLinks: 100, Groups: groups, Receivers: 200, Techniques: all})
	}
	// The paper could not run this network with a table of every route.
	rows = append(rows, StateRow{
		Figure: 2, Fanout: 8, Depth: 5, CrossLinks: 100, Groups: 200, Receivers: 200, Techniques: "RA, NFT",
	})
	for _, cross := range []int{0, 25, 50, 100} {
		rows = append(rows, StateRow{Figure: 3, Fanout: 6, Depth: 5, CrossLinks: cross, Groups: 200, Receivers: 200, Techniques: all})
	}
	for _, receivers := range []int{64, 128, 256, 512} {
		for _, techniques := range []string{"Nix, RA", all} {
			rows = append(rows, StateRow{Figure: 4, Fanout: 8, Depth: 4, CrossLinks: 100, Groups: 100, Receivers: receivers, Techniques: techniques})
		}
	}
	return rows
}

// Memory repeats some of the paper's four figures.
func Memory(ctx context.Context, figures []int, log *slog.Logger) (rows []StateRow, _ error) {
	w, err := newWorkshop()
	if err != nil {
		return nil, err
	}
	defer w.close()
	var texts []string
	// A child's peak counts that of this process, so all of them run before this one grows.
	for _, row := range stateRows() {
		if !slices.Contains(figures, row.Figure) {
			continue
		}
		log.Info(fmt.Sprintf("figure %d, with %s", row.Figure, row.Techniques))
		row.Groups = shrink(row.Groups, 1)
		row.Depth = shrink(row.Depth, 3)
		row.Fanout = shrink(row.Fanout, 11) // enough leaves for the senders
		row.Receivers = shrink(row.Receivers, 10)
		has := func(technique string) bool { return strings.Contains(row.Techniques, technique) }
		text := groupsOn(fmt.Sprintf("{generate: {kind: tree, fanout: %d, depth: %d, cross_links: %d%%}}", row.Fanout, row.Depth, row.CrossLinks),
			int(math.Pow(float64(row.Fanout), float64(row.Depth-1))), row.Groups, 100, row.Receivers, "duration: 1s")
		text = strings.Replace(text, "generate: {speed", "stagger: 1s, generate: {speed", 1) +
			fmt.Sprintf("state: {nix_vectors: %v, one_replicator: %v, negative_tables: %v}\n", has("Nix"), has("RA"), has("NFT"))
		c, _, err := w.play(ctx, text)
		if err != nil {
			return nil, err
		}
		row.ProcessMB = c.Megabytes
		rows, texts = append(rows, row), append(texts, text)
	}
	for i, text := range texts {
		s, err := scenario.Parse("memory.yaml", []byte(text), nil)
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return nil, err
		}
		rows[i].weigh(s)
	}
	return rows, nil
}

func liveMegabytes() float64 {
	live, _ := heap()
	return float64(live) / 1e6
}

func (row *StateRow) weigh(s *scenario.Scenario) {
	senders, members := make([][]int, len(s.Spaces)), make([][]int, len(s.Spaces))
	for _, sender := range s.Senders {
		senders[sender.Space] = append(senders[sender.Space], sender.Host)
	}
	for _, r := range s.Receivers {
		members[r.Space] = append(members[r.Space], r.Host)
	}
	before := liveMegabytes()
	tables := trees.NewTables(s.Network, s.State, func(int) bool { return true })
	for group := range s.Spaces {
		tables.Build(int32(group), senders[group], members[group])
	}
	both := liveMegabytes()
	tables.DropRoutes()
	row.MulticastMB = liveMegabytes() - before
	row.UnicastMB = both - before - row.MulticastMB
	runtime.KeepAlive(tables)
	runtime.KeepAlive(s)
	runtime.KeepAlive(senders)
	runtime.KeepAlive(members)
}
