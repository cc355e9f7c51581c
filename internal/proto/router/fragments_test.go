package router_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// largeRequest returns a host's Resv of about 1,400 bytes, which the router has not seen. It asks for x == 2, 4...
func (s *star) largeRequest() packet.IPv4 {
	h := s.addHost(1)
	var boxes []string
	for i := range 100 {
		boxes = append(boxes, fmt.Sprint("x == ", 2+2*i))
	}
	subscription, err := h.Subscribe(testenv.Group, wire.NewLayout(line, false))
	if err != nil {
		s.tb.Fatal(err)
	}
	h.Change(subscription, terms(s.tb, line, strings.Join(boxes, " || ")), func(error) {})
	h.Flush(s.now)
	h.cutOff = true
	return h.outbox.Take()[0].Encode()
}

func (s *star) fragment(p packet.IPv4, mtu int) []packet.IPv4 {
	fragments, err := p.Fragment(mtu, func() uint16 { return 1 })
	if err != nil {
		s.tb.Fatal(err)
	}
	return fragments
}

func (s *star) deliverFragments(fragments ...packet.IPv4) {
	for _, p := range fragments {
		s.node.Control(s.now, 1, p)
	}
}

func TestARequestMayComeInFragments(t *testing.T) {
	for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 1, 2, 0}} {
		s := newStar(t)
		fragments := s.fragment(s.largeRequest(), wire.MinMTU)
		for _, i := range order {
			s.expect(200)
			s.deliverFragments(fragments[i])
		}
		s.expect(200, 1)
		s.expect(199)
	}
}

func TestStaleOrOverlappingFragmentsMakeNoPacket(t *testing.T) {
	s := newStar(t)
	request := s.largeRequest()
	fragments := s.fragment(request, wire.MinMTU)
	s.deliverFragments(fragments[0])
	s.wait(3 * time.Second)
	s.deliverFragments(fragments[1:]...)
	s.expect(200)
	s.deliverFragments(s.fragment(request, 1000)[0], fragments[0])
	s.expect(200)
	s.deliverFragments(fragments...)
	s.expect(200, 1)
}

// FuzzFragments sends a request's fragments, of two sizes, in any order. The first of each size is left out.
func FuzzFragments(f *testing.F) {
	f.Add([]byte{0, 1, 2, 3, 4, 5})
	f.Fuzz(func(t *testing.T, order []byte) {
		s := newStar(t)
		request := s.largeRequest()
		fragments := slices.Concat(s.fragment(request, 200)[1:], s.fragment(request, wire.MinMTU)[1:])
		for _, i := range order {
			s.deliverFragments(fragments[int(i)%len(fragments)])
		}
		s.expect(200)
	})
}
