package wire_test

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// largestLayoutAndTerm returns the most bytes that each can take.
func largestLayoutAndTerm(t *testing.T) (wire.Layout, wire.Parsed) {
	var dimensions []filter.Dimension
	var term wire.Parsed
	for i := range filter.MaxDimensions {
		dimensions = append(dimensions, filter.Point(filter.Field{Name: fmt.Sprint("f", i), Type: filter.U64}))
		term.Box = append(term.Box, filter.Range{Dim: i, Low: 1, High: math.MaxInt64})
	}
	term.Program = make([]uint64, 64)
	space, err := filter.NewSpace(dimensions...)
	if err != nil {
		t.Fatal(err)
	}
	return wire.NewLayout(space, false), term
}

func TestTheLargestObjectsAreMadeToFitEveryMTU(t *testing.T) {
	const signatureAndRouterAlert = 52 + 4
	layout, largest := largestLayoutAndTerm(t)
	for mtu := wire.MinMTU; mtu <= packet.MTU; mtu++ {
		room := wire.RoomIn(mtu)
		term := room.FitTerm(largest.Encode())
		region := room.FitRegion(wire.Region{Layout: layout, Box: largest.Encode()})
		var fitted wire.Parsed
		term.Parse(&fitted)
		if !fitted.Covers(&largest) || !region.Bounds().Covers(largest.Box) || len(region.Bounds()) == 0 {
			t.Fatalf("at %d, the term is %v and the region %v", mtu, fitted, region.Bounds())
		}

		notify := resv(wire.Change{})
		notify.Sender = node
		notify.Response.Serial = 1
		notify.Region = region
		refusal := resv(wire.Change{Request: 1})
		refusal.Error = wire.Error{Node: node, Text: room.FitText(strings.Repeat("x", packet.MTU))}
		acks := &wire.Message{Type: rsvp.Ack, Acks: make([]wire.MessageID, room.Acks())}
		messages := []*wire.Message{notify, refusal, acks}
		terms := []wire.Term{term, term}
		senders := slices.Repeat([]netip.Addr{testenv.Somewhere.Addr()}, 400)
		change := wire.Change{
			Request: 1, Layout: layout,
			AddTerms: terms, RemoveTerms: terms, AddSenders: senders, RemoveSenders: senders,
		}
		for _, part := range change.Split(0, room) {
			messages = append(messages, resv(part))
		}
		for i, m := range messages {
			if size := packet.HeaderSize + signatureAndRouterAlert + len(m.Encode(1)); size > mtu {
				t.Fatalf("message %d takes %d bytes, with an MTU of %d", i, size, mtu)
			}
		}
	}
}
