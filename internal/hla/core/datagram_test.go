package core_test

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/internal/match/grouping"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A datagramPair is two hosts with a federate each. The test carries the first one's datagrams to the second.
type datagramPair struct {
	tb          testing.TB
	coordinator *core.Coordinator
	log         []*rtiwire.Down
	sender      *datagramHost
	receiver    *datagramHost
	// near and alsoNear are objects in the receiver's region, and far is one outside it.
	near, alsoNear, far fedpro.ID
	noise               fedpro.ID
}

// A datagramHost is a core.Driver for one session, that keeps what its host sends.
type datagramHost struct {
	core.Driver
	*core.Host
	id        uint32
	pair      *datagramPair
	response  []byte
	datagrams [][]byte
	reflected []string
}

func (*datagramHost) Now() time.Duration                          { return 0 }
func (*datagramHost) WakeAt(time.Duration)                        {}
func (*datagramHost) Confirm()                                    {}
func (*datagramHost) Admit(*fedpro.Credentials) *fedpro.Exception { return nil }
func (h *datagramHost) Respond(_ uint32, response []byte)         { h.response = bytes.Clone(response) }
func (h *datagramHost) Submit(entry *rtiwire.Entry)               { h.pair.coordinator.Submit(h.id, entry) }

func (h *datagramHost) Multicast(_ netip.AddrPort, datagram []byte) {
	h.datagrams = append(h.datagrams, bytes.Clone(datagram))
}

func (h *datagramHost) Share(id uint32, snapshot []byte) {
	h.pair.receiver.Host, _ = core.JoinHost(id, h.pair.receiver, snapshot)
}

func (h *datagramHost) CallBack(_ uint32, callback []byte, _ bool) {
	envelope, _ := fedpro.Open(callback)
	if update, ok := fedpro.ReflectAttributeValues.In(envelope); ok {
		h.reflected = append(h.reflected, string(update.Values.Each[0].Data))
	}
}

func (p *datagramPair) applyLog() {
	for ; len(p.log) > 0; p.log = p.log[1:] {
		for _, h := range []*datagramHost{p.sender, p.receiver} {
			if ordered := p.log[0].GetOrdered(); ordered != nil {
				h.Ordered(ordered)
				p.coordinator.InForce(h.id, ordered.Index)
			} else {
				h.Settled(p.log[0].GetSettled())
			}
		}
	}
}

func callInPair[Q, R fedpro.Message](h *datagramHost, service fedpro.Service[Q, R], arguments Q) R {
	h.Call(1, service.Request(arguments))
	h.pair.applyLog()
	result, err := service.Result(h.response)
	if err != nil {
		h.pair.tb.Fatalf("%s: %v", service.Name, err)
	}
	return result
}

// inRegion pairs the attribute with a new region.
func (h *datagramHost) inRegion(lower, upper uint32) *fedpro.Pairs {
	x := callInPair(h, fedpro.GetDimensionHandle, &fedpro.Name{Name: "X"}).Handle
	region := callInPair(h, fedpro.CreateRegion, &fedpro.Several{Handles: fedpro.HandlesOf(x.ID())}).Handle
	bounds := &fedpro.Bounds{Lower: lower, Upper: upper}
	callInPair(h, fedpro.SetRangeBounds, &fedpro.SetBounds{Region: region, Dimension: x, Bounds: bounds})
	callInPair(h, fedpro.CommitRegionModifications, &fedpro.Several{Handles: fedpro.HandlesOf(region.ID())})
	return federate.In(h.pair.noise, region.ID())
}

func newDatagramPair(tb testing.TB) *datagramPair {
	tb.Helper()
	p := &datagramPair{tb: tb}
	p.sender = &datagramHost{id: 1, pair: p}
	p.receiver = &datagramHost{id: 2, pair: p}
	groups := core.Grouping{Strategy: grouping.Broadcast, Groups: 1, First: netip.MustParseAddrPort("239.1.1.1:4000")}
	p.sender.Host = core.NewHost(p.sender, groups)
	p.coordinator = core.NewCoordinator(func(down *rtiwire.Down) { p.log = append(p.log, down) })
	p.coordinator.Join("")
	p.applyLog()
	for _, h := range []*datagramHost{p.sender, p.receiver} {
		h.Open(1)
		callInPair(h, fedpro.Connect, nothing)
		if h == p.sender {
			create := &fedpro.Create{Federation: federationName, Module: federate.Module("test.xml", testFOM)}
			callInPair(h, fedpro.CreateFederationExecution, create)
		}
		callInPair(h, fedpro.JoinFederationExecution, &fedpro.Join{Type: "test", Federation: federationName})
	}
	thing := callInPair(p.sender, fedpro.GetObjectClassHandle, &fedpro.Name{Name: "Thing"}).Handle
	p.noise = callInPair(p.sender, fedpro.GetAttributeHandle, &fedpro.Named{Handle: thing, Name: "Noise"}).Handle.ID()
	callInPair(p.sender, fedpro.PublishObjectClassAttributes, fedpro.MembersOf(thing.ID(), p.noise))
	subscription := &fedpro.AttributesInRegions{Class: thing, Pairs: p.receiver.inRegion(0, 10), Active: true}
	callInPair(p.receiver, fedpro.SubscribeObjectClassAttributesWithRegions, subscription)
	registerAt := func(x uint32) fedpro.ID {
		object := &fedpro.Associate{Of: thing, Pairs: p.sender.inRegion(x, x+1)}
		return callInPair(p.sender, fedpro.RegisterObjectInstanceWithRegions, object).Handle.ID()
	}
	p.near = registerAt(1)
	p.alsoNear = registerAt(2)
	p.far = registerAt(50)
	return p
}

func (p *datagramPair) update(object fedpro.ID, value string) {
	callInPair(p.sender, fedpro.UpdateAttributeValues, federate.OneValue(object, p.noise, []byte(value)))
}

// takeDatagrams checks that each leaves room for a seal.
func (p *datagramPair) takeDatagrams() [][]byte {
	p.sender.Flush()
	datagrams := p.sender.datagrams
	p.sender.datagrams = nil
	for _, datagram := range datagrams {
		if len(datagram)+core.TrailerRoom > packet.MaxUnfragmented {
			p.tb.Fatalf("a datagram has %d bytes", len(datagram))
		}
	}
	return datagrams
}

func (p *datagramPair) reflectionsOf(datagrams ...[]byte) []string {
	p.receiver.reflected = nil
	for _, datagram := range datagrams {
		p.receiver.ReceiveDatagram(datagram)
	}
	return p.receiver.reflected
}

func TestPiecesOfADatagramJoinOnceInAnyOrder(t *testing.T) {
	p := newDatagramPair(t)
	random := rand.NewChaCha8([32]byte{})
	sizes := []int{0, 100_000, 5 << 20}
	for size := packet.MaxUnfragmented - 250; size < packet.MaxUnfragmented; size++ {
		sizes = append(sizes, size)
	}
	for _, size := range sizes {
		value := make([]byte, size)
		_, _ = random.Read(value)
		p.update(p.near, string(value))
		pieces := p.takeDatagrams()
		rand.New(random).Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
		if got := p.reflectionsOf(slices.Concat(pieces[1:], pieces[1:])...); len(got) > 0 {
			t.Fatalf("%d bytes were reflected with a piece missing", size)
		}
		if got := p.reflectionsOf(slices.Concat(pieces, pieces)...); !slices.Equal(got, []string{string(value)}) {
			t.Fatalf("%d bytes came damaged, or as %d reflections", size, len(got))
		}
	}
}

func TestOnlyUpdatesForTheSameSubscribersShareADatagram(t *testing.T) {
	p := newDatagramPair(t)
	p.update(p.far, "unwanted")
	p.update(p.near, "a")
	p.update(p.alsoNear, "b")
	p.update(p.far, "unwanted")
	datagrams := p.takeDatagrams()
	if len(datagrams) != 3 || !slices.Equal(p.reflectionsOf(datagrams[1]), []string{"a", "b"}) {
		t.Errorf("the datagrams are %q", datagrams)
	}

	want := slices.Repeat([]string{"again"}, 500)
	for _, value := range want {
		p.update(p.near, value)
	}
	datagrams = p.takeDatagrams()
	if got := p.reflectionsOf(datagrams...); len(datagrams) > len(want)/10 || !slices.Equal(got, want) {
		t.Errorf("%d datagrams brought %d of %d updates", len(datagrams), len(got), len(want))
	}
}

func FuzzReceiveDatagram(f *testing.F) {
	seeds := newDatagramPair(f)
	seeds.update(seeds.near, "small")
	seeds.update(seeds.near, string(make([]byte, packet.MaxUnfragmented)))
	for _, datagram := range seeds.takeDatagrams() {
		f.Add(datagram)
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		p := newDatagramPair(t)
		before := p.receiver.Snapshot()
		p.reflectionsOf(datagram)
		if len(p.reflectionsOf(datagram)) > 0 || !bytes.Equal(p.receiver.Snapshot(), before) {
			t.Error("a datagram was delivered twice, or changed the replicated state")
		}
	})
}

// Fuzzing seldom finds a small change that keeps a message well formed, so this tries each.
func TestNoChangeToOneByteOfADatagramHarmsAHost(t *testing.T) {
	p := newDatagramPair(t)
	before := p.receiver.Snapshot()
	p.update(p.near, "v")
	size := len(p.takeDatagrams()[0])
	for at := range size {
		for value := range 256 {
			p.update(p.near, "v")
			datagram := p.takeDatagrams()[0]
			datagram[at] = byte(value)
			p.reflectionsOf(datagram)
		}
	}
	if !bytes.Equal(p.receiver.Snapshot(), before) {
		t.Error("a datagram changed the replicated state")
	}
}
