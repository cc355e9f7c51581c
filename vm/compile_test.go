package vm_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/vm"
)

func forwards(space *filter.Space, terms []vm.Term, payload []byte) bool {
	var keys filter.Keys
	for {
		record, rest, classified := space.Next(payload, &keys)
		matches := func(t vm.Term) bool { return t.Box.Overlaps(&keys) && opcode.Admits(space, t.Program, record) }
		if !classified || slices.ContainsFunc(terms, matches) {
			return true
		}
		if payload = rest; len(rest) == 0 {
			return false
		}
	}
}

func compile(tb testing.TB, space *filter.Space, expression string) []vm.Term {
	tb.Helper()
	terms, err := vm.Compile(space, expression)
	if err != nil {
		tb.Fatalf("%s: %v", expression, err)
	}
	for _, term := range terms {
		if err := space.Check(term.Box); err != nil {
			tb.Fatalf("%s: %v", expression, err)
		}
		if err := term.Program.Verify(space); err != nil {
			tb.Fatalf("%s: %v", expression, err)
		}
	}
	return terms
}

func plane(tb testing.TB, t filter.Type) *filter.Space {
	tb.Helper()
	space, err := filter.NewSpace(filter.Point(filter.Field{Name: "x", Type: t}), filter.Point(filter.Field{Name: "y", Offset: 8, Type: t}))
	if err != nil {
		tb.Fatal(err)
	}
	return space
}

func point(t filter.Type, x, y uint64) []byte {
	shift := 64 - 8*t.Size()
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, x<<shift), y<<shift)
}

func TestTermsAgreeWithPlainEvaluation(t *testing.T) {
	var wanted, unwanted, rounded int
	gen.Seeds(t, 3000, func(t *testing.T, s *gen.Source) {
		space := s.Space(t)
		s.Functions = s.IntN(2) == 0
		expression := s.Expression(space, s.IntN(4))
		terms := compile(t, space, expression)
		plain, err := oracle.New(space, expression)
		if err != nil {
			t.Fatal(err)
		}
		for range 60 {
			payload := s.Payload(space)
			switch got, want := forwards(space, terms, payload), plain.Wants(payload); {
			case got && !want && strings.Contains(expression, "near"):
				rounded++
			case got != want:
				t.Fatalf("%s on %x in %+v: forwards = %v", expression, payload, space.Dimensions(), got)
			case want:
				wanted++
			default:
				unwanted++
			}
		}
	})
	if wanted < 30_000 || unwanted < 30_000 || rounded > 20 {
		t.Errorf("%d wanted, %d unwanted, %d forwarded by rounding", wanted, unwanted, rounded)
	}
}

func TestEdges(t *testing.T) {
	f32 := func(v float32) uint64 { return uint64(math.Float32bits(v)) }
	f64, negative := math.Float64bits, func(v uint64) uint64 { return -v }
	for _, c := range []struct {
		of         filter.Type
		expression string
		x, y       uint64
		want       bool
	}{
		{filter.U8, "x < 0", 0, 0, false},
		{filter.U8, "x <= 255.5 && x > -3", 255, 0, true},
		{filter.U8, "x == 2.5", 2, 0, false},
		{filter.U8, "x != 2.5", 2, 0, true},
		{filter.I16, "x<-2.5", negative(3), 0, true},
		{filter.I16, "x > -2.5", negative(3), 0, false},
		{filter.U32, "10 <= x", 10, 0, true},
		{filter.U32, "x == 0xff && y == 1_000", 255, 1000, true},
		{filter.U32, "x > 5\r\n|| y > 5 // either\n", 0, 6, true},
		{filter.U64, "x > 9007199254740992", 1<<53 + 1, 0, true},
		{filter.U64, "x < 18446744073709551615", math.MaxUint64, 0, false},
		{filter.I64, "x <= -9223372036854775808", 1 << 63, 0, true},
		{filter.F32, "x > 0.1", f32(0.1), 0, true},
		{filter.F32, "x < 16777217", f32(16777216), 0, true},
		{filter.F32, "x > 1e39", f32(float32(math.Inf(1))), 0, true},
		{filter.F64, "x == 0.1", f64(0.1), 0, true},
		{filter.F64, "x < 0", f64(math.Copysign(0, -1)), 0, false},
		{filter.F64, "false", f64(math.NaN()), 0, true},
		{filter.U32, "near(x, y, 0, 0, 5)", 3, 4, true},
		{filter.F64, "!near(x, y, 0, 0, 5)", f64(-3), f64(4), false},
		{filter.F64, "near(x, y, 0, 0, 0.5)", f64(0.3), f64(0.4), true},
		{filter.F64, "near(x, y, 1e18, 0, 200)", f64(1e18 + 128), f64(160), false},
		{filter.F64, "!near(x, y, 0, 0, 0)", f64(5e-324), 0, true},
		{filter.U64, "near(x, y, 18446744073709551612, 0, 5)", math.MaxUint64, 4, true},
		{filter.U64, "near(x, y, 18446744073709551612, 0, 5)", math.MaxUint64, 5, false},
	} {
		space := plane(t, c.of)
		if got := forwards(space, compile(t, space, c.expression), point(c.of, c.x, c.y)); got != c.want {
			t.Errorf("%s with %v bits %#x, %#x = %v", c.expression, c.of, c.x, c.y, got)
		}
	}
}

func TestErrorsPointAndSuggest(t *testing.T) {
	var product []string
	for _, d := range filter.DIS().Dimensions() {
		product = append(product, d.Name+" != 1 && "+d.Name+" != 5")
	}
	for expression, want := range map[string]string{
		"x > 1 && forse == 2":         "column 10: unknown field \"forse\"; did you mean \"force\"?\n    x > 1 && forse == 2\n             ^",
		"x > 1 ||\n  y >":             "line 2, column 6: expected a field or a number, found the end",
		"x = 1":                       "write == to compare",
		"1 < x < 2":                   "write a range as",
		"x < y":                       "a field on one side and a number on the other",
		"(x < 1":                      "expected &&, || or )",
		"x < 010":                     "octal",
		"x < 1e999":                   "size is not between",
		"x < 1e-99999999":             "size is not between",
		" ":                           "write true",
		"withn(1, 2, 3)":              `did you mean "within"?`,
		"within(91, 0, 5)":            "latitude 91",
		"within(0, 0, -5)":            "radius -5",
		"near(x, 1, 2, 3, 4)":         "expected a field",
		"one_in(0)":                   "one_in(0)",
		strings.Repeat("(", 100_000):  "limit of 200 levels",
		strings.Join(product, " && "): "limit of 100000 extra boxes",
		strings.Repeat("within(0, 0, 9) && ", 9) + "true": "limit of 64 program words",
	} {
		if _, err := vm.Compile(filter.DIS(), expression); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", expression, err, want)
		}
	}
	if _, err := vm.Compile(plane(t, filter.U8), "moving()"); err == nil || !strings.Contains(err.Error(), "layout: dis") {
		t.Errorf("moving() outside DIS: %v", err)
	}
}

func TestAFlatChainIsNotNesting(t *testing.T) {
	var chain strings.Builder
	for i := range 150_000 {
		fmt.Fprintf(&chain, "x == %d || ", i)
	}
	if terms := compile(t, plane(t, filter.U32), "("+chain.String()+"false) && y > 1"); len(terms) != 150_000 {
		t.Errorf("got %d terms", len(terms))
	}
}

func TestOneInSamplesEvenly(t *testing.T) {
	space := plane(t, filter.U64)
	terms, taken := compile(t, space, "one_in(10)"), 0
	for i := range uint64(100_000) {
		if forwards(space, terms, point(filter.U64, i<<40, 7)) {
			taken++
		}
	}
	if taken < 9_700 || taken > 10_300 {
		t.Errorf("took %d of 100000", taken)
	}
}

func FuzzCompile(f *testing.F) {
	for seed := range uint64(20) {
		s := gen.New(seed)
		f.Add(s.Expression(filter.DIS(), 2), s.Payload(filter.DIS()))
	}
	f.Fuzz(func(t *testing.T, expression string, payload []byte) {
		if _, err := vm.Compile(filter.DIS(), expression); err != nil {
			return
		}
		plain, err := oracle.New(filter.DIS(), expression)
		if err != nil {
			t.Fatal(err)
		}
		if plain.Wants(payload) && !forwards(filter.DIS(), compile(t, filter.DIS(), expression), payload) {
			t.Fatalf("%s drops %x", expression, payload)
		}
	})
}

// FuzzVerify shows that a verified program cannot read past a record.
func FuzzVerify(f *testing.F) {
	for _, term := range compile(f, filter.DIS(), "within(1, 2, 3) && one_in(2) || moving()") {
		encoded, _ := binary.Append(nil, binary.BigEndian, []uint64(term.Program))
		f.Add(encoded)
	}
	record := gen.New(1).Payload(filter.DIS())[:144:144]
	f.Fuzz(func(t *testing.T, encoded []byte) {
		program := make(vm.Program, len(encoded)/8)
		for i := range program {
			program[i] = binary.BigEndian.Uint64(encoded[8*i:])
		}
		if program.Verify(filter.DIS()) == nil && program.Admits(record) != slices.Concat(program, program).Admits(record) {
			t.Fatal("a program run twice changes its verdict")
		}
	})
}

func ExampleCompile() {
	terms, err := vm.Compile(filter.DIS(), "force != 1 && within(47.46, 8.55, 50000)")
	fmt.Println(len(terms), "terms", err)

	_, err = vm.Compile(filter.DIS(), "contry == 225")
	fmt.Println(err)
	// Output:
	// 2 terms <nil>
	// column 1: unknown field "contry"; did you mean "country"?
	//     contry == 225
	//     ^
}

func TestFunctionsAreDescribedAsWritten(t *testing.T) {
	for _, text := range []string{
		"domain == 2 && within(54.38, -10.15, 25000)", "!within(-90, 0, 1000.5)", "force == 1 && moving()", "one_in(50)", "!one_in(3)",
		"near(vx, vy, -1.5, 2, 0.25)", "x >= 1 && near(x, y, z, 1, 2, 3, 10)",
	} {
		terms, err := vm.Compile(filter.DIS(), text)
		if err != nil || len(terms) != 1 {
			t.Fatal(text, terms, err)
		}
		if got := vm.Describe(filter.DIS(), terms[0]); got != text {
			t.Errorf("%s is described as %s", text, got)
		}
	}
}
