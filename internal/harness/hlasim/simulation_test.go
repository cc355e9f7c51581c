package hlasim_test

import (
	"flag"
	"maps"
	"math"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlasim"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

var (
	seeds = flag.Int("seeds", testenv.Seeds(200), "how many seeds to run")
	first = flag.Int("first", 0, "the first seed")
	trace = flag.Bool("calls", false, "log each call and callback")
)

// exercised must each happen, or the simulation has lost its reach.
const exercised = `TimeAdvanceRequest,TimeAdvanceRequestAvailable,NextMessageRequest,NextMessageRequestAvailable,
FlushQueueGrant,DisableTimeRegulation,DisableTimeConstrained,ModifyLookahead,DisableAsynchronousDelivery,Retract,
RequestRetraction,RemoveObjectInstanceWithTime,ReflectAttributeValuesWithTime,ResignFederationExecution,
UnconditionalAttributeOwnershipDivestiture,NegotiatedAttributeOwnershipDivestiture,ConfirmDivestiture,
AttributeOwnershipAcquisition,AttributeOwnershipAcquisitionIfAvailable,AttributeOwnershipReleaseDenied,
AttributeOwnershipDivestitureIfWanted,CancelNegotiatedAttributeOwnershipDivestiture,QueryAttributeOwnership,
CancelAttributeOwnershipAcquisition,IsAttributeOwnedByFederate,InitiateFederateSaveWithTime,FederationRestored,
late hosts,crashed hosts,lost sessions,stalled sessions,stalled links,filtered datagrams,repairs,
messages in timestamp order,owed messages delivered,runs in HLAfloat64Time,runs in HLAinteger64Time,
commands,FederateResigned,messages from the MOM,reports of lost federates`

func TestNoSeedShowsAViolation(t *testing.T) {
	t.Parallel()
	var options hlasim.Options
	if *trace {
		options.Trace = t.Logf
	}
	counts := map[string]int{}
	for seed := *first; seed < *first+*seeds; seed++ {
		result := hlasim.Run(uint64(seed), options)
		if result.Violation != "" {
			t.Errorf("-first %d -seeds 1 -calls: %s: %s", seed, result.Violation, result.Details)
		}
		for name, count := range result.Counts {
			counts[name] += count
		}
	}
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%9d %s", counts[name], name)
	}
	const enoughForAll = 100
	for name := range strings.SplitSeq(strings.ReplaceAll(exercised, "\n", ""), ",") {
		if counts[name] == 0 && *seeds >= enoughForAll {
			t.Errorf("no seed had any %s", name)
		}
	}
}

func TestASeedDecidesEverything(t *testing.T) {
	t.Parallel()
	for seed := range uint64(5) {
		once, again := hlasim.Run(seed, hlasim.Options{}), hlasim.Run(seed, hlasim.Options{})
		if !reflect.DeepEqual(once, again) {
			t.Errorf("seed %d gave %v, and then %v", seed, once, again)
		}
	}
}

type tamper = func(to uint32, m fedpro.Message)

func inEntries(alter func(to uint32, next *rtiwire.Ordered)) tamper {
	return func(to uint32, m fedpro.Message) {
		if next, ok := m.(*rtiwire.Ordered); ok {
			alter(to, next)
		}
	}
}

func inAccounts(alter func(*rtiwire.Sent)) tamper {
	return inEntries(func(_ uint32, next *rtiwire.Ordered) {
		for _, sent := range next.Entry.Sent {
			alter(sent)
		}
	})
}

func inReports(alter func(*rtiwire.Queues)) tamper {
	return inEntries(func(_ uint32, next *rtiwire.Ordered) {
		if queues := next.Entry.GetQueues(); queues != nil {
			alter(queues)
		}
	})
}

func inReliableMessages(alter func(*rtiwire.Message)) tamper {
	return func(_ uint32, m fedpro.Message) {
		if direct, ok := m.(*rtiwire.Direct); ok && direct.GetReliable() != nil {
			alter(direct.GetReliable())
		}
	}
}

// hiddenFromOthers lets only the caller's host apply a service.
func hiddenFromOthers[Q, R fedpro.Message](service fedpro.Service[Q, R]) tamper {
	return inEntries(func(to uint32, next *rtiwire.Ordered) {
		envelope, _ := fedpro.Open(next.Entry.GetCall().GetRequest())
		if to != next.Host && envelope.Number == service.Number {
			next.Entry.Kind = nil
		}
	})
}

func forgetEndedSessions(_ uint32, next *rtiwire.Ordered) {
	if next.Entry.GetSessionEnded() != 0 {
		next.Entry.Kind = nil
	}
}

func cutSavesShort(_ uint32, next *rtiwire.Ordered) {
	if read := next.Entry.GetSaveRead(); read != nil {
		read.Content = read.Content[:len(read.Content)/2]
	}
}

// searchFrom saves time, by starting the search for a rare fault at a seed that is likely to show it.
var searchFrom = map[string]uint64{
	"a message waits for no entry":  51,
	"an entry waits for no message": 39,
	"a report settles later doubts": 43,
}

func TestPlantedFaultsAreFound(t *testing.T) {
	t.Parallel()
	for _, planted := range []struct {
		name   string
		tamper tamper
		want   hlasim.Violation
	}{
		{"a message waits for no entry", inReliableMessages(func(m *rtiwire.Message) { m.After = 0 }),
			hlasim.NeverDelivered},
		{"an entry waits for no message", inAccounts(func(sent *rtiwire.Sent) { sent.Reliable = 0 }), hlasim.InThePast},
		{"a report settles later doubts", inReports(func(q *rtiwire.Queues) { q.Index = math.MaxUint64 }),
			hlasim.WrongGrant},
		{"no doubt is settled", inReports(func(q *rtiwire.Queues) { q.Earliest = nil }), hlasim.Deadlock},
		{"no datagram is repaired", inAccounts(func(sent *rtiwire.Sent) { sent.Timed = nil }), hlasim.NeverDelivered},
		{"two hosts give an attribute", hiddenFromOthers(fedpro.AttributeOwnershipAcquisition), hlasim.TwoOwners},
		{"hosts miss an entry", hiddenFromOthers(fedpro.EnableAsynchronousDelivery), hlasim.HostsDiffer},
		{"messages lose their order type", inReliableMessages(func(m *rtiwire.Message) { m.Serial = 0 }),
			hlasim.NotRetracted},
		{"an earlier message comes again", inReliableMessages(func(m *rtiwire.Message) { clear(m.Tag) }),
			hlasim.Repeated},
		{"a lost federate stays", inEntries(forgetEndedSessions), hlasim.WrongMOM},
		{"a save is cut short", inEntries(cutSavesShort), hlasim.SaveRefused},
	} {
		t.Run(planted.name, func(t *testing.T) {
			t.Parallel()
			const mostSeeds = 1000
			for tried := range uint64(mostSeeds) {
				seed := searchFrom[planted.name] + tried
				if hlasim.Run(seed, hlasim.Options{Tamper: planted.tamper}).Violation == planted.want {
					t.Log("found at seed", seed)
					return
				}
			}
			t.Errorf("no seed showed %s", planted.want)
		})
	}
}

// The runs make much garbage and keep little, so collecting it less often saves a good part of their time.
func TestMain(m *testing.M) {
	debug.SetGCPercent(800)
	m.Run()
}
