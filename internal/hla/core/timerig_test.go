package core_test

import (
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

type timeAdvance = fedpro.Service[*fedpro.AtTime, *fedpro.Nothing]

var allTimeAdvances = []timeAdvance{
	fedpro.TimeAdvanceRequest, fedpro.TimeAdvanceRequestAvailable,
	fedpro.NextMessageRequest, fedpro.NextMessageRequestAvailable, fedpro.FlushQueueRequest,
}

// inBothKindsOfTime runs a test on one and on three hosts, with two federates of which b hears a's shouts.
func inBothKindsOfTime(t *testing.T, test func(s *stage, a, b *player)) {
	t.Helper()
	for _, kind := range []timing.Kind{timing.Integer, timing.Float} {
		t.Run(string(kind), func(t *testing.T) {
			onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
				s.time = kind
				a, b := s.join("a"), s.join("b")
				must(a, fedpro.PublishInteractionClass, a.shout.One())
				must(b, fedpro.SubscribeInteractionClass, b.shout.One())
				test(s, a, b)
			})
		})
	}
}

// withRegulatorAndConstrained is inBothKindsOfTime, where a regulates with some lookahead and b is constrained.
func withRegulatorAndConstrained(t *testing.T, lookahead int, test func(s *stage, a, b *player)) {
	t.Helper()
	inBothKindsOfTime(t, func(s *stage, a, b *player) {
		a.regulateFrom(0, lookahead)
		b.constrainAtZero()
		test(s, a, b)
	})
}

func (p *player) regulateFrom(now, lookahead int) {
	p.t.Helper()
	must(p, fedpro.EnableTimeRegulation, p.stage.at(lookahead))
	hears(p, fedpro.TimeRegulationEnabled, p.stage.at(now))
}

func (p *player) constrainAtZero() {
	p.t.Helper()
	must(p, fedpro.EnableTimeConstrained, nothing)
	hears(p, fedpro.TimeConstrainedEnabled, p.stage.at(0))
}

func (p *player) isGrantedTime(t int) {
	p.t.Helper()
	hears(p, fedpro.TimeAdvanceGrant, p.stage.at(t))
}

// stepTimeTo advances a federate that has nothing to wait for.
func (p *player) stepTimeTo(t int) {
	p.t.Helper()
	must(p, fedpro.TimeAdvanceRequest, p.stage.at(t))
	p.isGrantedTime(t)
}

func (p *player) shoutStamped(t int) *fedpro.Send {
	return &fedpro.Send{Of: p.shout.Handle(), Time: p.stage.at(t).Time}
}

// shoutAtTime returns the retraction handle, which is nil for a message in receive order.
func (p *player) shoutAtTime(t int) *fedpro.One {
	p.t.Helper()
	return &fedpro.One{Handle: must(p, fedpro.SendInteractionWithTime, p.shoutStamped(t)).Result.Handle}
}

type stampedCallback interface {
	fedpro.Message
	GetTime() *fedpro.Time
	GetSentOrder() fedpro.Order
	GetReceivedOrder() fedpro.Order
	GetRetraction() *fedpro.Handle
}

// orderTypes are those in which a message was sent and received.
type orderTypes struct{ sent, received fedpro.Order }

var (
	bothStamped     = orderTypes{fedpro.Order_TIMESTAMP, fedpro.Order_TIMESTAMP}
	onlySentStamped = orderTypes{fedpro.Order_TIMESTAMP, fedpro.Order_RECEIVE}
	neitherStamped  = orderTypes{fedpro.Order_RECEIVE, fedpro.Order_RECEIVE}
)

func hearsStamped[A stampedCallback](p *player, callback fedpro.Callback[A], t int, want orderTypes) {
	p.t.Helper()
	got := next(p, callback)
	orders := orderTypes{got.GetSentOrder(), got.GetReceivedOrder()}
	retractable := got.GetRetraction() != nil
	rightTime := proto.Equal(got.GetTime(), p.stage.at(t).Time)
	if !rightTime || orders != want || retractable != (want.sent == fedpro.Order_TIMESTAMP) {
		p.t.Fatalf("%s heard %s {%v}; want it at %d, in %v", p.name, callback.Name, got, t, want)
	}
}

func (p *player) hearsShoutAtTime(t int, want orderTypes) {
	p.t.Helper()
	hearsStamped(p, fedpro.ReceiveInteractionWithTime, t, want)
}

func (s *stage) validTime(t int) *fedpro.TimeResult {
	return &fedpro.TimeResult{Result: &fedpro.OptionalTime{Valid: true, Time: s.at(t).Time}}
}

var undefinedTime = &fedpro.TimeResult{Result: &fedpro.OptionalTime{}}

// shareTimedThing has a register an object, and b discover it.
func shareTimedThing(a, b *player) fedpro.ID {
	a.t.Helper()
	a.publish(a.thing, a.place, a.noise)
	b.subscribe(b.thing, b.place, b.noise)
	object := a.register(a.thing)
	next(b, fedpro.DiscoverObjectInstance)
	return object
}

func (p *player) updateStamped(object, attribute fedpro.ID, t int) *fedpro.Send {
	values := &fedpro.Values{Each: []*fedpro.Value{{Of: attribute.Handle()}}}
	return &fedpro.Send{Of: object.Handle(), Values: values, Time: p.stage.at(t).Time}
}

func (p *player) deleteStamped(object fedpro.ID, t int) *fedpro.Delete {
	return &fedpro.Delete{Object: object.Handle(), Time: p.stage.at(t).Time}
}
