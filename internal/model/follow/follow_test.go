package follow_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/vm"
)

var zurich = geo.Position{Lat: 47.46, Lon: 8.55, Alt: 500}

const nearby = "within($lat, $lon, 5km)"

func state(entity int, at geo.Position, east, north float64) []byte {
	e := dis.EntityState{Site: 1, Application: 2, Entity: uint16(entity), Location: at.Geocentric()}
	e.Force = 1
	e.Velocity = at.Velocity(east, north, 0)
	return e.Encode()
}

// asUpdate returns the Entity State Update that says what an Entity State does.
func asUpdate(state []byte) []byte {
	update := slices.Concat(state[:18], []byte{0, 0}, state[36:88])
	update[2] = 67
	binary.BigEndian.PutUint16(update[8:], uint16(len(update)))
	return update
}

func deactivated(state []byte) []byte {
	state[85] |= 0x80
	return state
}

// A rig drives a tracker and a filter as a daemon does.
type rig struct {
	*follow.Tracker
	t       *testing.T
	filter  *follow.Filter
	changes int
}

func newRig(t *testing.T, expression string, target follow.Target) *rig {
	t.Helper()
	f, err := follow.NewFilter(filter.DIS(), expression, 0, target)
	if err != nil {
		t.Fatal(err)
	}
	return &rig{Tracker: follow.NewTracker(target), t: t, filter: f}
}

func (r *rig) runUntil(end time.Duration) {
	for r.Next() <= end {
		if r.Advance(r.Next()) {
			r.changes++
		}
	}
}

func (r *rig) send(at time.Duration, pdus ...[]byte) {
	r.runUntil(at)
	r.Observe(at, slices.Concat(pdus...))
	r.runUntil(at + 50*time.Millisecond)
}

func (r *rig) text() string {
	var texts []string
	for _, c := range r.filter.Copies(r.View()) {
		texts = append(texts, c.Text)
	}
	return strings.Join(texts, " || ")
}

func plain(t *testing.T, text string) *oracle.Filter {
	t.Helper()
	f, err := oracle.New(filter.DIS(), text)
	if err != nil {
		t.Fatal(text, err)
	}
	return f
}

func (r *rig) admits(at geo.Position) bool { return plain(r.t, r.text()).Wants(state(9, at, 0, 0)) }

// exactly is the slow twin: the filter for where the entity really is.
func exactly(template string, at geo.Position) string {
	xyz := at.Geocentric()
	values := map[string]float64{
		"$lat": at.Lat, "$lon": at.Lon, "$alt": at.Alt, "$x": xyz[0], "$y": xyz[1], "$z": xyz[2], "$force": 1,
		"${x+2000}": xyz[0] + 2000, "${z-2000}": xyz[2] - 2000, "${alt+300}": at.Alt + 300,
		"${lat-0.02}": at.Lat - 0.02, "${lon+0.02}": math.Remainder(at.Lon+0.02, 360),
	}
	for name, value := range values {
		template = strings.ReplaceAll(template, name, fmt.Sprintf("%.9f", value))
	}
	return template
}

var templates = []string{
	nearby,
	"over($lat, $lon, 3km) and force == $force",
	"over(${lat-0.02}, ${lon+0.02}, 2km)",
	"near(x, y, z, $x, $y, $z, 3000)",
	"near(x, y, $y, $x, 3000) || near(x, y, $x, $y, 1000)",
	"over($lat, $lon, 9km) && !within($lat, $lon, 5km)",
	"not (force == 2 or not over($lat, $lon, 3km)) // $comment",
	"x < ${x+2000} && ${z-2000} <= z",
	"!(x >= ${x+2000} || y < $y) && !(z == $z)",
	"lat > ${lat-0.02} && lon < ${lon+0.02} && not alt > ${alt+300}",
	"lon >= $lon",
}

// A flight turns at a steady rate, and gains speed at a steady rate.
type flight struct {
	at                         geo.Position
	speed, heading, turn, gain float64
	hasBodyAxes                bool
}

func (f *flight) fly(seconds float64) {
	f.speed += f.gain * seconds / 2
	f.heading += f.turn * seconds / 2
	f.at = f.at.Moved(f.speed*seconds*math.Sin(f.heading), f.speed*seconds*math.Cos(f.heading))
	f.speed += f.gain * seconds / 2
	f.heading += f.turn * seconds / 2
}

func (f *flight) report() []byte {
	pdu := state(1, f.at, f.speed*math.Sin(f.heading), f.speed*math.Cos(f.heading))
	binary.BigEndian.PutUint32(pdu[104:], math.Float32bits(float32(f.gain)))
	if f.hasBodyAxes {
		pdu[88] = 8
		clear(pdu[36:48])
		binary.BigEndian.PutUint32(pdu[36:], math.Float32bits(float32(f.speed)))
	}
	return pdu
}

func TestNothingIsMissedBetweenReports(t *testing.T) {
	starts := []geo.Position{zurich, {Lat: 89.9, Alt: 9000}, {Lat: -20, Lon: 179.97, Alt: -300}}
	for seed := range 10 * len(templates) {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		template := templates[seed%len(templates)]
		f := flight{
			at:          starts[random.IntN(len(starts))],
			speed:       400 * random.Float64(),
			heading:     2 * math.Pi * random.Float64(),
			turn:        float64(random.IntN(3)) * 0.2,
			gain:        float64(random.IntN(2)) * 20,
			hasBodyAxes: random.IntN(3) == 0,
		}
		// One in four reports far less often than DIS allows.
		period := []int{1, 5, 5, 14}[random.IntN(4)]
		if period > 5 {
			f.gain = 0
		}
		r := newRig(t, template, follow.Target{})
		for second := range 30 {
			now := time.Duration(second) * time.Second
			// What was asked for by now is all that is sure to be in force a second later.
			if second%period == 0 {
				r.send(now, f.report())
			}
			r.runUntil(now)
			inForce := plain(t, r.text())
			for range 10 {
				f.fly(0.1)
			}
			wanted := plain(t, exactly(template, f.at))
			for range 60 {
				at := f.at.Moved(random.NormFloat64()*3000, random.NormFloat64()*3000)
				at.Alt += random.NormFloat64() * 500
				if other := state(9, at, 0, 0); wanted.Wants(other) && !inForce.Wants(other) {
					t.Fatalf("seed %d, %d s: %s\nat %v became %s\nand misses %v", seed, second, template, f, r.text(), at)
				}
			}
		}
	}
}

func TestASteadyFlightIsRenewedSeldomAndLedLittle(t *testing.T) {
	r := newRig(t, nearby, follow.Target{})
	f := flight{at: zurich, speed: 300}
	for tenth := range 600 {
		r.send(time.Duration(tenth)*time.Second/10, f.report())
		if r.admits(f.at.Moved(0, 8600)) || r.admits(f.at.Moved(7500, 0)) || r.admits(f.at.Moved(0, -7700)) {
			t.Fatalf("at %v, the filter is %s", f.at, r.text())
		}
		f.fly(0.1)
	}
	if r.changes > 15 {
		t.Errorf("%d changes in a minute", r.changes)
	}
	// An entity that has stopped is not led by the speed that it had.
	r.send(time.Minute, state(1, f.at, 0, 0))
	r.runUntil(2 * time.Minute)
	if !r.admits(f.at.Moved(0, 4950)) || r.admits(f.at.Moved(0, 5050)) {
		t.Error(r.text())
	}
}

func TestAVelocityInBodyAxesIsLedInEveryDirection(t *testing.T) {
	r := newRig(t, nearby, follow.Target{})
	f := flight{at: zurich, speed: 300, hasBodyAxes: true}
	r.send(0, f.report())
	const reach = 4950 + 7*300
	for heading := 0.0; heading < 2*math.Pi; heading += 0.5 {
		if !r.admits(zurich.Moved(reach*math.Sin(heading), reach*math.Cos(heading))) {
			t.Errorf("at the heading %v, the filter is %s", heading, r.text())
		}
	}
}

func TestASpeedIsMeasuredButAJumpIsNot(t *testing.T) {
	r := newRig(t, nearby, follow.Target{})
	for second, east := range []float64{0, 0, 2000} {
		r.send(time.Duration(second)*time.Second, state(1, zurich.Moved(east, 0), 0, 0))
	}
	if r.admits(zurich.Moved(7100, 0)) {
		t.Error("a jump is taken for a speed:", r.text())
	}
	r.send(3*time.Second, state(1, zurich.Moved(2300, 0), 0, 0))
	if !r.admits(zurich.Moved(2300+6*300+4950, 0)) {
		t.Error("an entity that gives no velocity is not led:", r.text())
	}
}

func TestEntitiesComeAndGo(t *testing.T) {
	r := newRig(t, nearby, follow.Target{})
	check := func(want string) {
		t.Helper()
		if got := strings.Join(r.View().IDs(), " "); got != want {
			t.Errorf("following %q, want %q", got, want)
		}
	}
	zeros := (&dis.EntityState{Entity: 4}).Encode()
	notANumber := (&dis.EntityState{Entity: 5, Location: [3]float64{1, math.NaN(), 1}}).Encode()
	r.send(time.Second, state(1, zurich, 0, 0), zeros, notANumber, asUpdate(state(2, zurich, 0, 0)), state(3, zurich, 9, 0))
	check("1:2:1 1:2:2 1:2:3")
	r.send(2*time.Second, asUpdate(deactivated(state(1, zurich, 0, 0))))
	check("1:2:2 1:2:3")
	r.send(time.Minute, asUpdate(state(2, zurich.Moved(50_000, 0), 0, 0)))
	r.runUntil(150 * time.Second)
	check("1:2:2 1:2:3")
	r.runUntil(152 * time.Second)
	check("1:2:2")
	if r.admits(zurich) || !r.admits(zurich.Moved(50_000, 0)) {
		t.Error(r.text())
	}
	r.send(153*time.Second, deactivated(state(2, zurich, 0, 0)))
	check("")
}

func TestOnlyANamedEntityIsFollowedAndItsReportsAreAskedFor(t *testing.T) {
	target, err := follow.ParseTarget("1:2:9")
	if err != nil {
		t.Fatal(err)
	}
	r := newRig(t, nearby, target)
	r.send(0, state(1, zurich, 0, 0))
	if !r.admits(zurich) || plain(t, r.text()).Wants(state(8, zurich, 0, 0)) {
		t.Error(r.text())
	}
	r.send(time.Second, state(9, zurich, 0, 0))
	if !plain(t, r.text()).Wants(state(8, zurich, 0, 0)) {
		t.Error(r.text())
	}
	for _, wrong := range []string{"", "Local", "1:2", "1:2:65536", "1:2:-3", "1:2:3:4"} {
		if _, err := follow.ParseTarget(wrong); err == nil {
			t.Errorf("%q is taken", wrong)
		}
	}
}

func TestWithNoEntityOnlyWhatNeedsNonePasses(t *testing.T) {
	for template, want := range map[string]bool{
		nearby:                    false,
		"!" + nearby:              false,
		"force != $force":         false,
		nearby + " || force == 1": true,
		nearby + " || force == 2": false,
	} {
		if r := newRig(t, template, follow.Target{}); r.admits(zurich) != want {
			t.Errorf("%s became %s", template, r.text())
		}
	}
}

func TestWithNoEntityAPDUWithNoPositionMeetsTheRestOfTheFilter(t *testing.T) {
	signal := make([]byte, 32)
	copy(signal, []byte{7, 1, 26, 4, 0, 0, 0, 0, 0, 32})
	for template, want := range map[string]bool{
		nearby:                             true,
		"!" + nearby:                       true,
		nearby + " && x > 4000000":         true,
		nearby + " && pdu != signal":       false,
		nearby + " && exercise == 2":       false,
		nearby + " && within(47, 8, 50km)": true,
	} {
		f, err := follow.NewFilter(spaces.AllPDUs(), template, 0, follow.Target{})
		if err != nil {
			t.Fatal(err)
		}
		idle := f.Copies(follow.View{})[0].Text
		terms, _ := vm.Compile(spaces.AllPDUs(), idle)
		admits := func(pdu []byte) bool {
			var keys filter.Keys
			spaces.AllPDUs().Next(pdu, &keys)
			return slices.ContainsFunc(terms, func(term vm.Term) bool {
				return term.Box.Overlaps(&keys) && opcode.Admits(spaces.AllPDUs(), term.Program, pdu)
			})
		}
		if admits(signal) != want || admits(state(1, zurich, 0, 0)) {
			t.Errorf("%s became %s", template, idle)
		}
	}
}

func TestManyEntitiesAreCheapAndTooManyLoseNothing(t *testing.T) {
	r := newRig(t, nearby+" && force == 1", follow.Target{})
	for entity := range follow.MaxEntities {
		r.Observe(0, state(entity, zurich.Moved(float64(entity), 0), 0, 0))
	}
	r.runUntil(0)
	before := r.filter.Copies(r.View())
	r.send(time.Second, state(7, zurich.Moved(0, 900), 0, 0), state(8, zurich.Moved(9, 0), 0, 0))
	for i, after := range r.filter.Copies(r.View()) {
		if isNew := after != before[i]; isNew != (i == 7) {
			t.Fatalf("copy %d: compiled again is %v", i, isNew)
		}
	}
	far := geo.Position{Lat: -30}
	r.send(2*time.Second, state(follow.MaxEntities, far, 0, 0))
	if !r.View().IsOverLimit || r.text() != "true && force == 1" {
		t.Errorf("%.100s", r.text())
	}
	r.runUntil(151 * time.Second)
	if !r.admits(far) {
		t.Error("the entity that found no room was given up early")
	}
	r.runUntil(153 * time.Second)
	if r.admits(far) {
		t.Error("the filter stays wide")
	}
}

func TestMistakesAreExplained(t *testing.T) {
	for template, want := range map[string]string{
		"over($lat, $long, 5km)":                "column 1: $long is not a value that can be followed",
		"over($lat, $lon, 5km) &&\n  forse > 1": "line 2, column 3",
		"over($lat, $lon)":                      "over($lat, $lon)",
		"x in [$x, 5]":                          "a position cannot be followed here",
		"x < -$x":                               "a position cannot be followed here",
		"x < ${x+far}":                          "+far is not a number",
	} {
		_, err := follow.NewFilter(filter.DIS(), template, 0, follow.Target{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", template, err)
		}
	}
}

func TestFragmentsAreJoinedInAnyOrder(t *testing.T) {
	from, to := netip.MustParseAddrPort("10.0.0.1:9"), netip.MustParseAddrPort("239.1.2.3:3000")
	random := rand.New(rand.NewPCG(1, 0))
	var assembler follow.Assembler
	for id := range uint16(300) {
		payload := bytes.Repeat([]byte{byte(id), 1, 2}, random.IntN(3000))
		// Datagrams that never end must not crowd out the rest.
		assembler.Add(0, packet.Datagram(from, to, 1000+id, make([]byte, 2000))[0])
		fragments := packet.Datagram(from, to, id, payload)
		for i, at := range random.Perm(len(fragments)) {
			got, isWhole := assembler.Add(0, fragments[at])
			if isWhole != (i == len(fragments)-1) {
				t.Fatalf("after %d of %d fragments, whole is %v", i+1, len(fragments), isWhole)
			}
			if isWhole && (got.Source != from || got.Port != to.Port() || !bytes.Equal(got.Payload, payload)) {
				t.Fatalf("datagram %d differs", id)
			}
		}
	}
}

// FuzzFollow holds every copy to be an expression, whatever the template and the packet.
func FuzzFollow(f *testing.F) {
	from, to := netip.MustParseAddrPort("10.0.0.1:9"), netip.MustParseAddrPort("239.1.2.3:3000")
	for _, template := range templates {
		f.Add(template, []byte(packet.Datagram(from, to, 1, state(1, zurich, 300, 0))[0]))
	}
	f.Fuzz(func(t *testing.T, template string, raw []byte) {
		followed, err := follow.NewFilter(filter.DIS(), template, 0, follow.Target{})
		if err != nil {
			return
		}
		r := &rig{Tracker: follow.NewTracker(follow.Target{}), t: t, filter: followed}
		if p, err := packet.Parse(raw); err == nil {
			datagram, _ := new(follow.Assembler).Add(0, p)
			r.send(0, datagram.Payload)
		}
		plain(t, r.text())
		r.runUntil(time.Hour)
		if len(r.View().Entities) > 0 {
			t.Error("an entity outlives its silence")
		}
	})
}
