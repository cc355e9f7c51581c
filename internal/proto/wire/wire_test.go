package wire_test

import (
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

var (
	node = testenv.Somewhere.Addr()
	id   = wire.MessageID{Epoch: 7, Number: 9}
)

func resv(change wire.Change) *wire.Message {
	return &wire.Message{Type: rsvp.Resv, Session: testenv.Group, Hop: node, Refresh: time.Second, ID: id, Oldest: 3, Change: change}
}

func TestAnyChangeTravelsWholeInMessagesThatFit(t *testing.T) {
	gen.Seeds(t, testenv.Seeds(100), func(t *testing.T, s *gen.Source) {
		space := s.Space(t)
		whole := wire.Change{Request: 1, Version: 2, Layout: wire.NewLayout(space, false)}
		for range s.IntN(30) {
			compiled, err := vm.Compile(space, s.Expression(space, 2))
			if err != nil {
				t.Fatal(err)
			}
			for i, term := range wire.EncodeTerms(compiled, 5) {
				var parsed wire.Parsed
				if term.Parse(&parsed); !slices.Equal(parsed.Box, compiled[i].Box) || !slices.Equal(parsed.Program, compiled[i].Program) || parsed.Priority != 5 {
					t.Fatalf("%+v reads back as %+v", compiled[i], parsed)
				}
				whole.AddTerms, whole.RemoveTerms, whole.AddSenders = append(whole.AddTerms, term), append(whole.RemoveTerms, term), append(whole.AddSenders, node)
			}
		}
		const signature = 52
		var got wire.Change
		for _, part := range whole.Split(wire.Filling, wire.RoomIn(packet.MTU)) {
			encoded := resv(part).Encode(1)
			m, err := wire.Decode(encoded)
			if err != nil || len(encoded)+signature > packet.MTU-packet.HeaderSize || len(m.AddTerms) > 0 && len(got.RemoveTerms) > 0 {
				t.Fatalf("a part of %d bytes: %+v, %v", len(encoded), m, err)
			}
			got = wire.Change{
				Request: m.Request, Version: m.Version, Flags: m.Flags, Layout: got.Layout + m.Layout, AddSenders: append(got.AddSenders, m.AddSenders...),
				AddTerms: append(got.AddTerms, m.AddTerms...), RemoveTerms: append(got.RemoveTerms, m.RemoveTerms...),
			}
		}
		if !reflect.DeepEqual(got, whole) {
			t.Errorf("got %+v, want %+v", got, whole)
		}
	})
}

func TestUnknownObjectsGoByTheirClass(t *testing.T) {
	for class, want := range map[rsvp.Kind]error{0: nil, 100: wire.ErrUnknownObject, 124: wire.ErrUnknownObject, 188: nil, 250: nil} {
		framed, _ := rsvp.Decode(resv(wire.Change{Request: 1}).Encode(1))
		framed.Objects = append(framed.Objects, rsvp.Object{Kind: class<<8 | 99, Body: make([]byte, 8)})
		if m, err := wire.Decode(framed.Encode()); m == nil || !errors.Is(err, want) {
			t.Errorf("class %d: %v", class, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	compiled, _ := vm.Compile(filter.DIS(), "force == 1 && within(47, 8, 1000) || one_in(3)")
	plane, _ := filter.NewSpace(filter.Point(filter.Field{Name: "x", Offset: 3, Type: filter.F32}))
	for _, m := range []*wire.Message{
		resv(wire.Change{Request: 1, Version: 2, Flags: wire.Wildcard, Layout: wire.NewLayout(filter.DIS(), true), AddTerms: wire.EncodeTerms(compiled, 1)}),
		resv(wire.Change{Request: 1, Layout: wire.NewLayout(plane, false)}),
		{Type: rsvp.Path, Session: testenv.Group, Hop: node, Sender: node},
		{
			Type: rsvp.Notify, Session: testenv.Group, Sender: node, ID: id, Response: wire.Response{Serial: 4, Exact: true, Answer: true},
			Region: wire.RegionOf(plane, wire.NewLayout(plane, false), []vm.Term{{Box: filter.Box{{Low: 5, High: 9}}}}),
		},
		{Type: rsvp.PathErr, Session: testenv.Group, Error: wire.Error{Node: node, Code: 1, Text: "why"}},
		{Type: rsvp.Hello, Hello: wire.Hello{Instance: 1, Router: true, Solicit: true}},
		{Type: rsvp.Ack, Acks: []wire.MessageID{id, id}, Nacks: []wire.MessageID{id}},
		{Type: rsvp.Srefresh, Summary: id},
	} {
		if got, err := wire.Decode(m.Encode(1)); err != nil || !reflect.DeepEqual(got, m) {
			f.Errorf("%+v reads back as %+v, %v", m, got, err)
		}
		f.Add(m.Encode(1))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, _ := wire.Decode(testenv.Sealed(b))
		if m == nil || len(b) > packet.MTU/2 {
			return
		}
		if again, err := wire.Decode(m.Encode(1)); err != nil || !slices.Equal(again.AddTerms, m.AddTerms) || again.Session != m.Session {
			t.Fatalf("%+v reads back as %+v, %v", m, again, err)
		}
		space, err := m.Layout.Space()
		var parsed wire.Parsed
		for _, term := range m.AddTerms {
			if term.Parse(&parsed); err == nil && parsed.Check(space) == nil {
				parsed.Program.Admits(make([]byte, space.Size()))
			}
		}
	})
}
