package hlalab_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/hla/timing"
	"github.com/activerouter/activerouter/internal/match/grouping"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

const (
	hosts    = 4
	vehicles = 10
	steps    = 12
	// stepTime is the logical time that a step takes. Regions move in its first unit.
	stepTime = 10
	viewSide = 400
)

func startLab(t *testing.T, strategy grouping.Strategy) *hlalab.Lab {
	t.Helper()
	testenv.NeedRoot(t)
	t.Parallel()
	options := hlalab.Options{Hosts: hosts, Sites: 2, InKernel: true, Filtering: signal.Merge}
	options.Grouping = rti.UsualGrouping
	options.Grouping.Strategy = strategy
	lab, err := hlalab.Start(t.Context(), options)
	check(t, err)
	t.Cleanup(lab.Close)
	return lab
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type point struct{ x, y int }

// A move is what one federate does in one step.
type move struct {
	view   point
	places [vehicles]point
	times  [vehicles]int
}

// A script goes by step and then host.
type script [steps][hosts]move

func writeScript(random *rand.Rand) (s script) {
	within := func(side int) point { return point{random.IntN(side), random.IntN(side)} }
	for step := range s {
		for host := range s[step] {
			m := &s[step][host]
			m.view = within(federate.FieldSize - viewSide)
			for i := range vehicles {
				m.places[i] = within(federate.FieldSize)
				m.times[i] = step*stepTime + 2 + random.IntN(stepTime-1)
			}
		}
	}
	return s
}

// label starts with the timestamp, so that labels sort by it.
func label(time, host, vehicle int) string {
	return fmt.Sprintf("%04d from %d.%d", time, host, vehicle)
}

// wanted is the plain evaluation: what is in a host's view in a step.
func (s *script) wanted(step, host int) (labels []string) {
	view := s[step][host].view
	inView := func(from, at int) bool { return at >= from && at < from+viewSide }
	for sender, m := range s[step] {
		for i, place := range m.places {
			if sender != host && inView(view.x, place.x) && inView(view.y, place.y) {
				labels = append(labels, label(m.times[i], sender, i))
			}
		}
	}
	slices.Sort(labels)
	return labels
}

// An actor is a federate that follows a script.
type actor struct {
	*federate.TimedField
	t       *testing.T
	host    int
	view    fedpro.ID
	objects [vehicles]fedpro.ID
	regions [vehicles]fedpro.ID

	mu        sync.Mutex
	reflected []string
	lastTime  timing.Time
}

func joinActor(t *testing.T, lab *hlalab.Lab, host int) *actor {
	t.Helper()
	a := &actor{t: t, host: host}
	var err error
	a.TimedField, err = federate.JoinTimedField(lab.Dialer(host), fmt.Sprint("f", host), a.reflect)
	check(t, err)
	t.Cleanup(a.Close)
	a.view = a.Watch(a.Square(0, 0, 1))
	for i := range vehicles {
		a.objects[i], a.regions[i] = a.Add(0, 0)
	}
	return a
}

func (a *actor) reflect(update *fedpro.Received) {
	a.mu.Lock()
	defer a.mu.Unlock()
	time, _ := timing.Integer.Decode(update.Time.Data)
	inOrder := time >= a.lastTime && update.ReceivedOrder == fedpro.Order_TIMESTAMP
	if !inOrder || update.Transport.ID() != fedpro.BestEffort {
		a.t.Errorf("host %d reflected {%v} after the time %v", a.host, update, timing.Integer.Number(a.lastTime))
	}
	a.lastTime = time
	a.reflected = append(a.reflected, string(update.Values.Each[0].Data))
}

// advanceAndWant checks what comes between a request and its grant.
func (a *actor) advanceAndWant(time int, want []string) {
	a.Advance(time)
	a.mu.Lock()
	defer a.mu.Unlock()
	slices.Sort(a.reflected)
	if !slices.Equal(a.reflected, want) {
		a.t.Errorf("before the grant of %d, host %d reflected %q; want %q", time, a.host, a.reflected, want)
	}
	a.reflected = nil
}

func (a *actor) follow(s *script) {
	for step := range s {
		m := s[step][a.host]
		a.Move(a.view, a.Square(m.view.x, m.view.y, viewSide)...)
		for i, place := range m.places {
			a.Move(a.regions[i], a.Square(place.x, place.y, 1)...)
		}
		a.Commit(append(a.regions[:], a.view)...)
		// Regions are not time-managed, so nobody sends until all have moved theirs.
		a.advanceAndWant(step*stepTime+1, nil)
		for i, time := range m.times {
			a.UpdateAt(time, a.objects[i], []byte(label(time, a.host, i)))
		}
		a.advanceAndWant((step+1)*stepTime, s.wanted(step, a.host))
	}
	if err := a.Err(); err != nil {
		a.t.Error(err)
		a.Close() // The others would wait for its time.
	}
}

func TestTimeManagedFederatesGetWhatTheyWantAndRoutersDropTheRest(t *testing.T) {
	t.Parallel()
	for seed, strategy := range []grouping.Strategy{grouping.Broadcast, grouping.Grid} {
		t.Run(string(strategy), func(t *testing.T) {
			lab := startLab(t, strategy)
			s := writeScript(rand.New(rand.NewPCG(uint64(seed), 1)))
			var actors []*actor
			for host := range hosts {
				actors = append(actors, joinActor(t, lab, host))
			}
			var acting sync.WaitGroup
			for _, a := range actors {
				acting.Go(func() { a.follow(&s) })
			}
			acting.Wait()

			// Each update is one datagram. A short count shows that repairs over TCP have hidden a wrong filter.
			want := make([]uint64, hosts)
			for host := range want {
				for step := range s {
					want[host] += uint64(len(s.wanted(step, host)))
				}
			}
			counts, err := lab.Count(t.Context())
			check(t, err)
			t.Logf("of %d datagrams sent past each host: %+v", (hosts-1)*vehicles*steps, counts)
			if !slices.Equal(counts.ToHost, want) || slices.Contains(want, 0) || counts.Filtered == 0 {
				t.Errorf("hosts' links carried %v, and routers dropped %d; want %v, and some",
					counts.ToHost, counts.Filtered, want)
			}
		})
	}
}
