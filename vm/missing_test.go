package vm_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/vm"
)

// blankPDU returns a PDU that is all zeros after its header.
func blankPDU(version, pduType byte, size int) []byte {
	pdu := make([]byte, size)
	pdu[0], pdu[2] = version, pduType
	binary.BigEndian.PutUint16(pdu[8:], uint16(size))
	return pdu
}

func TestAPDUPassesIfWhatItLacksCouldMatch(t *testing.T) {
	const typeSignal = 26
	for expression, want := range map[string]bool{
		"over(1, 2, 3)":                         true,
		"not over(1, 2, 3)":                     true,
		"not over(1, 2, 30000km)":               true,
		"over(1, 2, 3) and pdu != signal":       false,
		"over(1, 2, 3) and over(50, 60, 3)":     true,
		"within(1, 2, 3) and within(50, 60, 3)": true,
		"within(1, 2, 3) and x < 0":             true,
		"lat > 50 and lat < 40":                 true,
		"lat in [1, 2] and lat in [3, 4]":       true,
		"lat > 50 and lat < 40 and entity == 1": false,
		"lat > 100":                             true,
		"moving() and not moving() and vx > 1":  true,
		"near(force, entity, 0, 900, 1)":        true,
		"force == 1":                            true,
		"force == 1 and force == 2":             false,
		"x > 1 and x < 0":                       false,
		"exercise == 99":                        false,
		"pdu in [fire, signal] and family == 0": true,
	} {
		if newTrial(t, spaces.AllPDUs(), expression).passes(blankPDU(7, typeSignal, 32)) != want {
			t.Errorf("%s is not %v of a Signal PDU", expression, want)
		}
	}
}

// anyBundle has PDUs of any type, filled with small numbers and with positions wherever a type might have one.
func anyBundle(s *gen.Source) (bundle []byte) {
	for range gen.Pick(s, 1, 1, 1, 2, 3) {
		pduType := gen.Pick(s, byte(s.IntN(75)), byte(s.IntN(75)), gen.Pick[byte](s, 1, 2, 3, 24, 25, 33, 67, 72))
		pdu := blankPDU(gen.Pick[byte](s, 5, 6, 7, 7), pduType, gen.Pick(s, 144, 144, 144, 148, 12+s.IntN(140)))
		for at := 13; at < min(len(pdu), 32); at++ {
			pdu[at] = byte(s.IntN(2))
		}
		pdu[1], pdu[3] = byte(s.IntN(2)), byte(s.IntN(2))
		const locationInEntityState, locationSize = 48, 24
		location := entityAt(geo.Position{Lat: float64(s.IntN(3)), Lon: 1})[locationInEntityState:][:locationSize]
		copy(pdu[min(len(pdu), gen.Pick(s, 32, 40, 48, 88)):], location)
		bundle = append(bundle, pdu...)
		bundle = append(bundle, make([]byte, gen.Pick(s, 0, -len(pdu)&7))...)
	}
	return bundle
}

func anyPDUFilter(s *gen.Source, depth int) string {
	not := gen.Pick(s, "", "", "not ")
	if depth > 0 {
		joint := gen.Pick(s, " and ", " and ", " or ")
		return not + "(" + anyPDUFilter(s, depth-1) + joint + anyPDUFilter(s, depth-1) + ")"
	}
	const fields = "exercise family site application entity force kind domain country category vx z"
	field := gen.Pick(s, strings.Fields(fields)...)
	return not + gen.Pick(s,
		fmt.Sprint(field, gen.Pick(s, " == ", " > "), s.IntN(2)),
		fmt.Sprint(field, " in [0, 1, 256]"),
		fmt.Sprint("pdu < ", s.IntN(75)),
		fmt.Sprint("lat > ", 0.5+float64(s.IntN(2))),
		fmt.Sprintf("%s(%d, 1, 50km)", gen.Pick(s, "over", "within"), s.IntN(3)),
		gen.Pick(s, "moving()", "near(vx, vy, 9, 9, 1)", "near(force, entity, 0, 0, 1.2)", "one_in(2)"))
}

func TestEveryPDUAgreesWithTheOracle(t *testing.T) {
	verdicts := map[bool]int{}
	gen.Seeds(t, testenv.Seeds(600), func(t *testing.T, s *gen.Source) {
		space := gen.Pick(s, spaces.AllPDUs(), spaces.AllPDUs(), spaces.AllPDUs(), filter.DIS())
		expression := anyPDUFilter(s, s.IntN(4))
		if space == filter.DIS() {
			expression = strings.NewReplacer("pdu", "entity", "family", "kind").Replace(expression)
		}
		tr := newTrial(t, space, expression)
		payloads := make([][]byte, 40)
		for i := range payloads {
			payloads[i] = anyBundle(s)
			verdicts[tr.passes(payloads[i])]++
		}
		tr.checkMarks(payloads)
	})
	wantBothVerdicts(t, verdicts)
}

func FuzzCompileForEveryPDU(f *testing.F) {
	for seed := range uint64(20) {
		s := gen.New(seed)
		f.Add(anyPDUFilter(s, 2), anyBundle(s))
	}
	f.Add("force not in [friendly] or not over(1, 2, 9000nm) and alt < 3000ft", entityAt(geo.Position{}))
	f.Fuzz(func(t *testing.T, expression string, payload []byte) {
		terms, err := vm.Compile(spaces.AllPDUs(), expression)
		if err != nil {
			return
		}
		for _, term := range terms {
			vm.Describe(spaces.AllPDUs(), term)
		}
		tr := newTrial(t, spaces.AllPDUs(), expression)
		if ports, classified := tr.tree.Lookup(payload); classified && !ports.Has(0) && tr.plain.Wants(payload) {
			t.Fatalf("%s drops %x", expression, payload)
		}
	})
}
