package faultsim

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/proto/seed"
)

// Senders start at trafficStart, and go on for trafficTail after the recovery from the last event.
const (
	trafficStart = 500 * time.Millisecond
	trafficTail  = 500 * time.Millisecond
)

// A randomScenario is the text of a scenario file, with the choices that its later parts depend on.
// Each feature is drawn apart from the others, so that any of them can meet in one scenario.
type randomScenario struct {
	*rand.Rand
	text strings.Builder

	routers int
	hosts   int
	// spaces holds the names of the spaces.
	spaces []string
	// links holds the names of the nodes on each link.
	links [][]string
	// parallel lists the links that join the same two routers as another.
	parallel []int
	// plain says that some router does not filter.
	plain bool
	// noUnsignalled says that the spaces have "unsignalled: none".
	noUnsignalled bool
	// recoveredAt is the time by which the network must have recovered from every event so far.
	recoveredAt time.Duration
}

// pick returns one of the choices at random. A choice that is listed twice is twice as likely.
func pick[T any](s *randomScenario, choices ...T) T { return choices[s.IntN(len(choices))] }

func (s *randomScenario) oneIn(n int) bool { return s.IntN(n) == 0 }

func (s *randomScenario) linef(format string, args ...any) {
	fmt.Fprintf(&s.text, format+"\n", args...)
}

func newRandomScenario(number uint64) *randomScenario {
	s := &randomScenario{Rand: seed.Stream(number, "faults")}
	// Most faults need a few routers in a row, and receivers at several of them.
	s.routers = pick(s, 1, 2, 3, 3, 4, 4, 4, 5, 5, 6, 7, 8)
	s.hosts = 4 + s.IntN(5)
	s.plain = !s.oneIn(4)
	s.noUnsignalled = s.oneIn(2)
	s.linef("version: 1\nname: faults\nseed: %d", number)
	s.writeFiltering()
	s.writeSpaces()
	s.writeTopology()
	s.linef("receivers:")
	for range pick(s, 2, 3, s.hosts, s.hosts+3) {
		s.linef("  - %s", s.randomSubscription())
	}
	s.writeEvents()
	s.linef("senders:")
	for range 1 + s.IntN(4) {
		s.writeSender()
	}
	return s
}

func (s *randomScenario) randomRouter() string { return fmt.Sprint("r", 1+s.IntN(s.routers)) }
func (s *randomScenario) randomHost() string   { return fmt.Sprint("h", 1+s.IntN(s.hosts)) }

func (s *randomScenario) writeFiltering() {
	strategy := pick(s, "merge", "cooperative")
	if s.oneIn(16) {
		strategy = "none"
	}
	s.linef("filtering: {strategy: %s, budget: %d, cost: %s}",
		strategy, pick(s, 0, 0, 1, 3), pick(s, "volume", "volume", "traffic"))
}

func (s *randomScenario) writeSpaces() {
	const fields = "fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]"
	var promise string
	if s.noUnsignalled {
		promise = "unsignalled: none, "
	}
	s.spaces = []string{"s", "t"}[:pick(s, 1, 1, 1, 1, 1, 2)]
	s.linef("spaces:")
	for i, name := range s.spaces {
		s.linef("  - {name: %s, group: \"239.1.1.%d:4000\", %s%s}", name, i+1, promise, fields)
	}
}

// randomSubscription returns a receiver in YAML, which usually has a filter.
func (s *randomScenario) randomSubscription() string {
	member := fmt.Sprintf("host: %s, space: %s", s.randomHost(), pick(s, s.spaces...))
	// "unsignalled: none" is the user's promise that no plain router hides a member without a filter.
	mayLackFilter := !s.noUnsignalled || !s.plain
	if mayLackFilter && s.oneIn(4) {
		return "{" + member + "}"
	}
	return fmt.Sprintf("{%s, priority: %d, filter: %q}", member, pick(s, 0, 0, 0, 7), s.randomFilter())
}

// randomFilter returns an expression. Some have more boxes than one message can hold.
func (s *randomScenario) randomFilter() string {
	const manyBoxes = 60
	var terms []string
	if s.oneIn(16) {
		for x := range manyBoxes {
			terms = append(terms, fmt.Sprintf("x == %d && y > %d", x, s.IntN(100)))
		}
	}
	for range 1 + s.IntN(3) {
		x, y := s.IntN(100), s.IntN(100)
		terms = append(terms, pick(s,
			fmt.Sprintf("x >= %d && x < %d", x, x+20),
			fmt.Sprintf("x < %d && y > %d", x, y),
			fmt.Sprintf("near(x, y, %d, %d, 25)", x, y),
			"one_in(5)"))
	}
	return strings.Join(terms, " || ")
}

// writeSender writes one host's traffic, as two bursts. There may be a pause between them, and either burst may
// stray from the region.
func (s *randomScenario) writeSender() {
	sender := fmt.Sprintf("host: %s, space: %s", s.randomHost(), pick(s, s.spaces...))
	if region := pick(s, "", "x <= 100", "x < 90", "x < 50"); region != "" {
		sender += fmt.Sprintf(", region: %q", region)
	}
	entities := pick(s, 3, 3, 5, 15)
	size := pick(s, 8, 8, 8, 8, 8, 8, 8, 8, 1200, 3000)
	writeBurst := func(from, until time.Duration, highestX int) {
		s.linef("  - {%s, start: %v, generate: {entities: %d, rate: 2, speed: 30, size: %d, duration: %v, "+
			"ranges: {x: [0, %d], y: [0, 100]}}}", sender, from, entities, size, until-from, highestX)
	}
	pauseAt := s.randomEventTime()
	resumeAt := pauseAt + s.randomPause()
	writeBurst(trafficStart, pauseAt, pick(s, 49, 100))
	writeBurst(resumeAt, max(resumeAt+time.Second, s.recoveredAt+trafficTail), 100)
}

// randomPause returns a sender's pause. The rare long ones outlast AFSP's requests and PIM's idle flows.
func (s *randomScenario) randomPause() time.Duration {
	if s.oneIn(64) {
		return pick(s, 40*time.Second, 40*time.Second, 200*time.Second, 450*time.Second)
	}
	return pick(s, 0, 0, 0, 300*time.Millisecond, 2*time.Second, 4*time.Second)
}
