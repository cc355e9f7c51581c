package pdutest

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/vm"
)

// promptly is well within the time that a datapath waits for a fragment.
// The kernel's clock is real, so a slower run proves only that nothing wanted was dropped.
const promptly = 200 * time.Millisecond

const exerciseDim = 6

func onlyValue(dim int, value uint64) vm.Term {
	return vm.Term{Box: filter.Box{{Dim: dim, Low: value, High: value}}}
}

func inExercise(exercise byte, pdu []byte) []byte {
	pdu[1] = exercise
	return pdu
}

func fragmentsOf(id int, payload []byte) []packet.IPv4 {
	return packet.Datagram(testenv.Somewhere, testenv.Group, uint16(id), payload)
}

// fragmentStories has the order in which fragments come, all with one IP ID. A letter names a payload and a digit
// its fragment. A fragment must be dropped if it has a minus, and must otherwise pass.
var fragmentStories = map[string]string{
	"in order":                           "U1- U2- U3- W1 W2 W3 U1- U2- U3-",
	"before its first":                   "U2 U1- U3",
	"a gap":                              "U1- U3 U2",
	"an ID reused after a loss":          "U1- W1 W2 W3",
	"an ID reused, and overtaking":       "U1- U2- U3- W2 W3 W1",
	"overtaking twice":                   "U2 U3 U1- W2 W3 W1 U2 U3 U1- W2 W3 W1",
	"another size after a loss":          "U1- S2 S1",
	"a repeated fragment":                "U1- U2- U2 U3",
	"a short datagram in between":        "U1- S1 U2",
	"an Attribute that is cut":           "A1- A2-",
	"an Attribute that is hidden":        "H1 H2",
	"a wanted PDU that is hidden":        "B1 B2",
	"a second PDU whose fields are seen": "V1- V2-",
	"a second PDU whose fields are cut":  "C1 C2",
	"a sample of a record that is cut":   "O1 O2 O3",
}

var storyPayloads = map[byte][]byte{
	'U': inExercise(2, Blank(Signal, 4000)),
	'W': Blank(Signal, 4000),
	'S': Blank(Signal, 2000),
	'A': slices.Concat(inExercise(2, Blank(Signal, 1104)), Blank(Attribute, 784)),
	'H': slices.Concat(inExercise(2, Blank(Signal, 1464)), Blank(Attribute, 784)),
	'B': slices.Concat(inExercise(2, Blank(Signal, 1600)), Blank(Signal, 32)),
	'V': slices.Concat(inExercise(2, Blank(Signal, 1400)), inExercise(2, Blank(EntityState, 144))),
	'C': slices.Concat(inExercise(2, Blank(Signal, 1408)), inExercise(2, Blank(EntityState, 144))),
	'O': inExercise(3, Blank(Signal, 4000)),
}

// CheckFragmentStories plays each story to a port that wants exercise 1, and almost none of exercise 3.
func CheckFragmentStories(t *testing.T, subject Subject) {
	table, sampled := datapath.NewTable(spaces.AllPDUs()), onlyValue(exerciseDim, 3)
	sampled.Program = vm.Program{opcode.Sample}
	Insert(t, table, 1, onlyValue(exerciseDim, 1), sampled)
	subject.Install(table, filter.Ports(1), false)
	id := 0
	for name, story := range fragmentStories {
		for wasPrompt := false; !wasPrompt; id++ {
			start := time.Now()
			var got []string
			for _, step := range strings.Fields(story) {
				step = step[:2]
				if subject.Decide(fragmentsOf(id, storyPayloads[step[0]])[step[1]-'1']).Out.Empty() {
					step += "-"
				}
				got = append(got, step)
			}
			wasPrompt = time.Since(start) < promptly
			if wasPrompt && strings.Join(got, " ") != story {
				t.Errorf("%s: got %v, want %s", name, got, story)
			}
		}
	}
}

// CheckFragmentsOfOtherSpaces checks that those are filtered when the rule asks, and only then.
func CheckFragmentsOfOtherSpaces(t *testing.T, subject Subject) {
	fields, err := filter.NewSpace(filter.Point(filter.Field{Name: "a", Offset: 1, Type: filter.U8}))
	if err != nil {
		t.Fatal(err)
	}
	id := 0
	for space, dim := range map[*filter.Space]int{filter.DIS(): exerciseDim, fields: 0} {
		table := datapath.NewTable(space)
		Insert(t, table, 1, onlyValue(dim, 1))
		for asked, want := range map[bool]datapath.Verdict{
			false: {Out: filter.Ports(1, 2), Outcome: datapath.Unjudged},
			true:  {Out: filter.Ports(1)},
		} {
			subject.Install(table, filter.Ports(1, 2), asked)
			id++
			start := time.Now()
			for i, p := range fragmentsOf(id, Blank(EntityState, 4000)) {
				if got := subject.Decide(p); got != want && time.Since(start) < promptly {
					t.Errorf("asked = %v, fragment %d: got %+v, want %+v", asked, i, got, want)
				}
			}
		}
	}
}

// CheckNoWantedFragmentIsDropped sends datagrams whose few IDs share slots, in fragments that are cut again,
// shuffled, and mixed with those of another ID. A port must get every fragment of what it wants.
func CheckNoWantedFragmentIsDropped(t *testing.T, subject Subject, seeds int) {
	const slotsApart = 1024
	// A piece is a fragment, and the ports that want its datagram.
	type piece struct {
		packet.IPv4
		want filter.PortSet
	}
	refusedLater := 0
	for seed := range seeds {
		s := NewSource(seed)
		table, terms := datapath.NewTable(pick(s, filter.DIS(), spaces.AllPDUs(), spaces.AllPDUs())), list{}
		terms.change(t, s, table)
		subject.Install(table, allPorts(), true)
		for range 12 {
			var pieces []piece
			for other := range pick(s, 1, 1, 1, 1, 2) {
				payload := s.Payload()
				want, classified := terms.portsFor(table.Space, payload)
				if !classified {
					want = allPorts()
				}
				id := uint16(seed + other*slotsApart)
				for _, p := range packet.DatagramFor(140, testenv.Somewhere, testenv.Group, id, payload) {
					smaller, _ := p.Fragment(pick(s, 140, 140, 140, 108, 68), nil)
					for _, fragment := range smaller {
						pieces = append(pieces, piece{fragment, want})
					}
				}
			}
			if s.IntN(6) == 0 {
				s.Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
			}
			for _, p := range pieces {
				got := subject.Decide(p.IPv4)
				if missed := p.want.Without(got.Out); !missed.Empty() {
					t.Fatalf("seed %d: %x missed the ports %x", seed, p.IPv4, missed)
				}
				if !p.StartsDatagram() && got.Out != allPorts() {
					refusedLater++
				}
			}
		}
		subject.Release(table)
	}
	if refusedLater == 0 {
		t.Error("no later fragment was refused")
	}
}

// CheckARealExercise sends a capture of VR-Forces over a link of 1,500 bytes.
func CheckARealExercise(t *testing.T, subject Subject) {
	const entityStates = 716
	path := testenv.Data(t, "dis/GAZ69MultipleBlocks.converted.pcap")
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	datagrams, _, err := capture.Datagrams(path, data, 0)
	if err != nil {
		t.Fatal(err)
	}
	for wantStates, term := range map[int]vm.Term{0: onlyValue(exerciseDim, 99), entityStates: onlyValue(spaces.PDU, 1)} {
		table := datapath.NewTable(spaces.AllPDUs())
		Insert(t, table, 1, term)
		subject.Install(table, filter.Ports(1), false)
		var states, otherBytes, passedBytes int
		for id, d := range datagrams {
			start := time.Now()
			for _, p := range fragmentsOf(id, d.Payload) {
				passed := subject.Decide(p).Out.Has(1)
				switch {
				case d.Payload[2] == EntityState && passed:
					states++
				case d.Payload[2] != EntityState && time.Since(start) < promptly:
					otherBytes += len(p)
					if passed {
						passedBytes += len(p)
					}
				}
			}
		}
		t.Logf("%d Entity States passed, and %d of %d other bytes", states, passedBytes, otherBytes)
		if states != wantStates || 100*passedBytes >= otherBytes {
			t.Errorf("want %d Entity States, and under 1%% of the rest", wantStates)
		}
	}
}
