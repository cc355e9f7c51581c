package router_test

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// A fabric is several routers on numbered LANs, with the sender on LAN 0. Messages take no time.
type fabric struct {
	t       *testing.T
	now     time.Duration
	routers []*fabricRouter
	// host is nil unless addHost has been called.
	host *fabricHost
	// afterChange, if set, runs after every change to any router's datapath.
	afterChange func()
	// keys are those of every router that is added.
	keys []auth.Key
	// intercept, if set, sees each message first, and reports whether it has taken it.
	intercept func(from *fabricRouter, lan int, m packet.Control) bool
}

// A fabricRouter has a port on each of its LANs. Port a leads to the sender.
type fabricRouter struct {
	*datapath.Forwarder
	fabric *fabric
	node   *router.Node
	// number is the last byte of each of its addresses.
	number int
	lans   []int
}

func (r *fabricRouter) changed() {
	if r.fabric.afterChange != nil {
		r.fabric.afterChange()
	}
}

func (r *fabricRouter) SetRule(key datapath.Key, rule *datapath.Rule) {
	r.Forwarder.SetRule(key, rule)
	r.changed()
}

func (r *fabricRouter) DeleteRule(key datapath.Key) {
	r.Forwarder.DeleteRule(key)
	r.changed()
}

func (r *fabricRouter) Publish(table *datapath.Table) {
	r.Forwarder.Publish(table)
	r.changed()
}

// addRouter takes nil for the upstream router of a first hop.
func (f *fabric) addRouter(filtering signal.Filtering, upstream *fabricRouter, lans ...int) *fabricRouter {
	r := &fabricRouter{
		Forwarder: datapath.NewForwarder(func() time.Duration { return f.now }),
		fabric:    f,
		number:    1 + len(f.routers),
		lans:      lans,
	}
	var neighbour netip.Addr
	if upstream != nil {
		neighbour = address(lans[0], upstream.number)
	}
	r.node = router.New(router.Config{
		Filtering: filtering,
		Keys:      auth.NewRing(f.keys),
		Ports:     portNames[:len(lans)],
		Random:    seed.Stream(uint64(r.number), "router"),
		Datapath:  r,
		RPF:       func(netip.Addr) (pim.RPF, bool) { return pim.NewRPF(0, neighbour, 0, 24), true },
		Report:    func(err error) { f.t.Log(err) },
	})
	for port, lan := range lans {
		r.node.PortUp(f.now, port, router.Port{Prefix: netip.PrefixFrom(address(lan, r.number), 24)})
	}
	f.routers = append(f.routers, r)
	f.wait(time.Second)
	return r
}

// configure returns once the change has been signalled.
func (r *fabricRouter) configure(text string) {
	r.fabric.t.Helper()
	r.node.SetReceivers(r.fabric.now, portFilters(r.fabric.t, text))
	r.fabric.wait(time.Second)
}

// wait delivers every message, and runs every timer, for so long.
func (f *fabric) wait(lasting time.Duration) {
	for end := f.now + lasting; f.now < end; {
		next := end
		if f.host != nil {
			next = min(next, f.runHost())
		}
		for _, r := range f.routers {
			r.node.Advance(f.now)
			for _, m := range r.node.TakeMessages() {
				f.transmit(r, r.lans[m.Port], m)
				next = f.now
			}
			next = min(next, r.node.Next())
		}
		f.now = max(f.now, next)
	}
}

func (f *fabric) transmit(from *fabricRouter, lan int, m packet.Control) {
	if f.intercept != nil && f.intercept(from, lan, m) {
		return
	}
	if f.host != nil && from != nil {
		f.host.overhear(f.now, lan, m)
	}
	for _, r := range f.routers {
		if port := slices.Index(r.lans, lan); port >= 0 && r != from {
			r.node.Control(f.now, port, m.Encode())
		}
	}
}

func datagram(to netip.AddrPort, x uint32) packet.IPv4 {
	return packet.Datagram(netip.AddrPortFrom(sender, 1), to, 0, binary.BigEndian.AppendUint32(nil, x))[0]
}

// carry lists the LANs that a datagram is copied to. Unless it is a dry run, control planes hear of it as they would.
func (f *fabric) carry(x uint32, dryRun bool) []int {
	p := datagram(testenv.Group, x)
	var reached []int
	var arrive func(from *fabricRouter, lan int)
	arrive = func(from *fabricRouter, lan int) {
		for _, r := range f.routers {
			port := slices.Index(r.lans, lan)
			if port < 0 || r == from {
				continue
			}
			verdict := r.Decide(port, p, true)
			if verdict.Notable() && !dryRun {
				r.node.Data(f.now, router.NoticeOf(port, p, verdict))
				verdict = r.Decide(port, p, true)
			}
			for out := range verdict.Out.All() {
				reached = append(reached, r.lans[out])
				arrive(r, r.lans[out])
			}
		}
	}
	arrive(nil, 0)
	return reached
}

// discoverSender sends a first datagram, and waits for the prunes, asserts and requests that follow.
func (f *fabric) discoverSender() {
	f.carry(0, false)
	f.wait(5 * time.Second)
}

// expect sends a datagram, which must be copied to exactly these LANs, once each.
func (f *fabric) expect(x uint32, lans ...int) {
	f.t.Helper()
	if got := f.carry(x, false); !slices.Equal(got, lans) {
		f.t.Errorf("at %v, x=%d reaches %v, want %v", f.now, x, got, lans)
	}
}

var portNames = []string{"a", "b", "c"}

// lineSpace declares the space line.
const lineSpace = "spaces: [{name: s, group: '239.1.1.1:4000', fields: [{name: x, offset: 0, type: u32}]}]\n"

// planeSpace has the same group as lineSpace, and another layout.
const planeSpace = `spaces:
  - {name: s, group: '239.1.1.1:4000', fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 0, type: u8}]}
`

// receiversOn writes one receiver of the space s for each filter.
func receiversOn(port string, filters ...string) string {
	text := []byte("receivers:\n")
	for _, filter := range filters {
		text = fmt.Appendf(text, "  - {port: %s, space: s, filter: %q}\n", port, filter)
	}
	return string(text)
}

func portFilters(tb testing.TB, text string) []signal.PortFilter {
	tb.Helper()
	c, err := config.Parse("router.yaml", []byte(text))
	if err != nil {
		tb.Fatal(err)
	}
	filters, err := c.PortFilters(portNames)
	if err != nil {
		tb.Fatal(err)
	}
	return filters
}
