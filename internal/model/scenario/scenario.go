// Package scenario reads a scenario file into all that a run needs: the network,
// every datagram, and what each receiver wants when. docs/scenarios.md gives
// the format.
package scenario

import (
	"cmp"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/match/grouping"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/topo"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/srm"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A Scenario does not change once it is loaded.
type Scenario struct {
	Name string
	Seed uint64
	// Duration is zero to run until the traffic has ended and drained.
	Duration time.Duration
	Network  *network.Network
	// Places go by node, and may stop short.
	Places    []topo.Place
	Spaces    []Space
	Filtering signal.Filtering
	Routing   Routing
	// Grouped says that some space has a Grouping.
	Grouped bool
	// State says how the centralized level holds its tables.
	State StateOptions

	Senders []Sender
	// Sends are in time order. A datagram is known by its index here.
	Sends []Send
	// Receivers has one entry for each host and space.
	Receivers []Receiver
	// Faults are in time order.
	Faults []Fault
	// Notes tell of input that was left out, or cannot work as written.
	Notes []string

	// fans are the lists of spaces that grouped datagrams go to.
	fans [][]int
	// jumboRoom is how many bytes the greatest MTU has beyond the usual one.
	jumboRoom int
}

// A Space is a declared space, built, or one group of such a space's pool.
type Space struct {
	wire.Space
	Fields   *filter.Space
	Layout   wire.Layout
	Grouping *Grouping
	SRM      *srm.Config
	// Sends counts the datagrams of a declared space.
	Sends int
}

// A Sender is a host that sends to a space.
type Sender struct {
	Host, Space int
	// Spaces are Space, and then the groups of its pool that the sender uses.
	Spaces []int
	// RegionText is the expression that all its records satisfy, if it declares one.
	RegionText string
	region     wire.Region
}

// Region is what a sender's host declares, for all its senders to that space.
func (s *Scenario) Region(of Sender) wire.Region {
	var regions []wire.Region
	for i := 0; i < len(s.Senders) && of.region.Declared(); i++ {
		if other := s.Senders[i]; other.Host == of.Host && other.Space == of.Space {
			regions = append(regions, other.region)
		}
	}
	return wire.Widest(append(regions, of.region))
}

// A Receiver is a host's membership of a space.
type Receiver struct {
	Host, Space int
	// Interests are in time order. The first holds from before time 0.
	Interests []Interest
}

// An Interest is what a receiver wants from some time on.
type Interest struct {
	At     time.Duration
	Joined bool
	// Filters is empty for a member that does not signal.
	Filters []*Filter
	pooled  []int
}

// Signals reports whether hosts and routers speak AFSP.
func (s *Scenario) Signals() bool { return s.Filtering.Strategy != signal.None }

// Simplifies reports whether routers may hold more than was asked for.
func (s *Scenario) Simplifies() bool {
	return s.Signals() && s.Routing == Dense && (s.Filtering.Budget > 0 || s.Filtering.Capacity > 0)
}

// Config is what the scenario's daemons are told.
func (s *Scenario) Config() config.Config {
	c := config.Config{Filtering: s.Filtering}
	for _, space := range s.Spaces {
		c.Spaces = append(c.Spaces, space.Space)
	}
	return c
}

// Load reads a file, after applying settings such as "filtering.strategy=none".
func Load(path string, settings []string) (*Scenario, error) {
	data, err := input.Read(path, yamlin.MaxBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, settings)
}

// A loader holds what the parts of a file need to know of each other.
type loader struct {
	*Scenario
	doc           *yamlin.Document
	declared      []wire.Space
	nodes, spaces map[string]int
	// entities gives, by sender, the names of its entities if its source has any.
	entities [][]string
	// plans go by sender.
	plans                               []plan
	sums                                sums
	adviser                             config.Adviser
	filters                             map[filterKey]*Filter
	picks, followers, moves, lateEvents int
	lastPooled                          netip.Addr
}

// Parse reads bytes as if they were the file at path.
func Parse(path string, data []byte, settings []string) (*Scenario, error) {
	doc, notes := yamlin.Decode(path, data)
	for _, setting := range settings {
		doc.Set(setting)
	}
	l := &loader{Scenario: &Scenario{Network: network.New()}, doc: doc, nodes: map[string]int{}, filters: map[filterKey]*Filter{}}
	l.adviser.File = path
	l.noteOnce(notes...)
	config.CheckVersion(doc.Root().Peek("version"))
	root := doc.Root().Map("version", "name", "seed", "duration", "topology", "spaces", "senders", "receivers", "filtering", "routing", "state", "events")
	steps := []func(yamlin.Map){
		l.readSettings, l.readDetail, l.readTopology, l.checkNodes, l.readSenders, l.readReceivers,
		l.completeSessions, l.checkSize, l.applyGroupings, l.applyMTUs,
	}
	for _, step := range steps {
		if doc.Err() == nil {
			step(root)
		}
	}
	if doc.Err() != nil {
		return nil, doc.Err()
	}
	l.noteOnce(l.adviser.Warnings...)
	if l.noteUnreachable(); l.lateEvents > 0 {
		l.Notes = append(l.Notes, fmt.Sprintf("%d events fall after the duration, and do not happen", l.lateEvents))
	}
	return l.Scenario, nil
}

func (l *loader) readSettings(root yamlin.Map) {
	l.Name = cmp.Or(root.Get("name").Text(), stem(l.doc.File))
	var err error
	if l.Seed, err = strconv.ParseUint(cmp.Or(root.Get("seed").Text(), "1"), 10, 64); err != nil {
		root.Get("seed").Fail("the seed is %.64s; it must be a whole number, 0 or more", root.Get("seed").Text())
	}
	l.Duration = root.Get("duration").Duration(0)

	c := config.Read(root, "grouping", "srm")
	l.declared, l.Filtering = c.Spaces, c.Filtering
	items, first := root.Get("spaces").List(), netip.MustParseAddr("240.0.0.0")
	l.declared, l.spaces = nil, map[string]int{}
	taken := map[netip.AddrPort]bool{}
	for i, declared := range c.Spaces {
		if root.Failed() {
			return
		}
		fields, layout, err := declared.Build()
		if err != nil || countNames(items[i].Peek("name")) > maxSpaces-len(l.Spaces) {
			items[i].Fail("%v", cmp.Or(err, fmt.Errorf("the spaces are over the limit of %d", maxSpaces)))
			return
		}
		// A range of names takes one address after another.
		eachName(items[i].Peek("name"), func(at yamlin.Value, name string) {
			if _, named := l.spaces[name]; named || taken[declared.Group] || !declared.Group.Addr().Less(first) {
				at.Fail("the space %q has another's name, or its group %v is another's or is not multicast; change one", name, declared.Group)
			}
			declared.Name = name
			space := Space{Space: declared, Fields: fields, Layout: layout, SRM: readSRM(items[i].Peek("srm"))}
			space.Grouping = l.readGrouping(items[i].Peek("grouping"), &space)
			l.spaces[name], taken[declared.Group], l.Spaces, l.declared = len(l.Spaces), true, append(l.Spaces, space), append(l.declared, declared)
			declared.Group = grouping.Address(declared.Group, 1)
		})
	}
}

func stem(path string) string {
	name := strings.TrimSuffix(filepath.Base(path), ".gz")
	return strings.TrimSuffix(name, filepath.Ext(name))
}

const maxSpaces = 100_000

func (l *loader) findSpaces(names yamlin.Value) (found []int) {
	eachName(names.Required("NAME"), func(at yamlin.Value, name string) {
		if index, known := l.spaces[name]; known {
			found = append(found, index)
		} else if _, err := config.FindSpace(l.declared, name); !at.Failed() {
			at.Fail("%v", err)
		}
	})
	return found
}

// eachSpace visits the spaces of a sender or a receiver, each with its own pick of the hosts.
func (l *loader) eachSpace(m yamlin.Map, already int, visit func(space int, hosts []int)) {
	hosts, spaces := l.findHosts(m.Get("host")), l.findSpaces(m.Get("space"))
	if already+len(spaces)*m.Get("pick").Int(len(hosts), 0, len(hosts)) > maxRoles {
		failRoles(m.Value)
	}
	l.picks++
	random := seed.Stream(l.Seed, "pick", fmt.Sprint(l.picks))
	for i := 0; i < len(spaces) && !m.Failed(); i++ {
		visit(spaces[i], pickHosts(m, hosts, random))
	}
}

// file reads one that the scenario names.
func (l *loader) file(v yamlin.Value, limit int64) (path string, data []byte) {
	if path = v.Required("FILE").Text(); !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(l.doc.File), path)
	}
	if v.Failed() {
		return path, nil
	}
	data, err := input.Read(path, limit)
	if err != nil {
		v.Fail("%v (a path is relative to the scenario file)", err)
	}
	return path, data
}

func (l *loader) noteUnreachable() {
	const mostNotes = 20
	// Of any two senders in different parts of the network, one is out of each receiver's reach.
	apart, cutOff := make([][]int, len(l.Spaces)), 0
	for _, s := range l.Senders {
		if known := apart[s.Space]; len(known) == 0 || len(known) == 1 && !l.Network.Reaches(known[0], s.Host) {
			apart[s.Space] = append(known, s.Host)
		}
	}
	for _, r := range l.Receivers {
		if at := slices.IndexFunc(apart[r.Space], func(sender int) bool { return !l.Network.Reaches(sender, r.Host) }); at >= 0 {
			if cutOff++; cutOff <= mostNotes {
				l.Notes = append(l.Notes, fmt.Sprintf("no route leads from the sender %q to the receiver %q", l.Network.Nodes[apart[r.Space][at]].Name, l.Network.Nodes[r.Host].Name))
			}
		}
	}
	if cutOff > mostNotes {
		l.Notes = append(l.Notes, fmt.Sprintf("%d more receivers are out of some sender's reach", cutOff-mostNotes))
	}
}
