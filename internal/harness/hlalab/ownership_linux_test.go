package hlalab_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/match/grouping"
)

// A listener is a federate that keeps its callbacks.
type listener struct {
	*federate.Field
	t     *testing.T
	heard chan fedpro.Envelope
}

func joinListener(t *testing.T, lab *hlalab.Lab, host int) *listener {
	t.Helper()
	l := &listener{t: t, heard: make(chan fedpro.Envelope, 1000)}
	var err error
	l.Field, err = federate.JoinFieldWith(lab.Dialer(host), fmt.Sprint("f", host), func(callback fedpro.Envelope) {
		l.heard <- callback
	})
	check(t, err)
	t.Cleanup(l.Close)
	return l
}

// await passes over callbacks of other kinds.
func await[A fedpro.Message](l *listener, callback fedpro.Callback[A]) A {
	l.t.Helper()
	for {
		select {
		case envelope := <-l.heard:
			if arguments, ok := callback.In(envelope); ok {
				return arguments
			}
		case <-time.After(time.Minute):
			l.t.Fatalf("%s never came: %v", callback.Name, l.Err())
		}
	}
}

// A relayRace is one vehicle that two federates pass between them.
type relayRace struct {
	object fedpro.ID
	sent   []string
}

// sendSome makes one datagram of each update, since each waits for its answer.
func (r *relayRace) sendSome(owner *listener) {
	for range 5 {
		value := fmt.Sprintf("%03d", len(r.sent))
		r.sent = append(r.sent, value)
		update := federate.OneValue(r.object, owner.Position, []byte(value))
		federate.Do(owner.Federate, fedpro.UpdateAttributeValues, update)
	}
	check(owner.t, owner.Err())
}

// handOver returns at the first moment when the new owner may send.
func (r *relayRace) handOver(from, to *listener) {
	position := fedpro.MembersOf(r.object, to.Position)
	federate.Do(to.Federate, fedpro.AttributeOwnershipAcquisition, position)
	r.sendSome(from)
	federate.Post(from.Federate, fedpro.UnconditionalAttributeOwnershipDivestiture, position)
	await(to, fedpro.AttributeOwnershipAcquisitionNotification)
}

func TestRoutersCarryANewOwnersUpdatesWithNoGap(t *testing.T) {
	t.Parallel()
	for _, withRegions := range []bool{false, true} {
		t.Run(fmt.Sprint("regions ", withRegions), func(t *testing.T) {
			lab := startLab(t, grouping.Grid)
			from, to := joinListener(t, lab, 0), joinListener(t, lab, 1)
			watcher, elsewhere := joinListener(t, lab, 2), joinListener(t, lab, 3)
			from.WatchAll()
			to.WatchAll()
			race := &relayRace{}
			if withRegions {
				watcher.Watch(watcher.Square(0, 0, 600))
				elsewhere.Watch(elsewhere.Square(600, 600, 100))
				race.object, _ = from.Add(0, 0)
			} else {
				watcher.WatchAll()
				race.object = federate.Do(from.Federate, fedpro.RegisterObjectInstance, from.Vehicle.One()).Handle.ID()
			}

			// A new owner's attribute is in the default region, which every region overlaps, until it is given another.
			inDefaultRegion := 0
			for lap := range 6 {
				race.handOver(from, to)
				before := len(race.sent)
				race.sendSome(to)
				if withRegions {
					inDefaultRegion += len(race.sent) - before
					pairs := federate.In(to.Position, to.Region(to.Square(100*lap, 599, 1)...))
					association := &fedpro.Associate{Of: race.object.Handle(), Pairs: pairs}
					federate.Do(to.Federate, fedpro.AssociateRegionsForUpdates, association)
					race.sendSome(to)
				}
				from, to = to, from
			}

			var got []string
			for range race.sent {
				got = append(got, string(await(watcher, fedpro.ReflectAttributeValues).Values.Each[0].Data))
			}
			slices.Sort(got)
			if !slices.Equal(got, race.sent) {
				t.Errorf("the watcher reflected %v; want %v", got, race.sent)
			}
			counts, err := lab.Count(t.Context())
			check(t, err)
			want := []uint64{uint64(len(race.sent)), uint64(inDefaultRegion)}
			if !slices.Equal(counts.ToHost[2:], want) {
				t.Errorf("the links of the watcher and of the last host carried %v; want %v", counts.ToHost[2:], want)
			}
		})
	}
}
