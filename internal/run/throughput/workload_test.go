package throughput

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/seed"
)

const (
	disSpace      = "layout: dis"
	declaredSpace = `fields: [{name: a, offset: 0, type: u64}, {name: b, offset: 8, type: i16, endian: little},
    {name: c, offset: 12, type: f32}, {name: d, offset: 16, type: f64}, {name: e0, offset: 24, type: u8},
    {name: e1, offset: 25, type: u8}], extents: [{name: e, low: e0, high: e1}]`
)

func writeConfig(tb testing.TB, layout string, filters ...string) string {
	tb.Helper()
	var text strings.Builder
	fmt.Fprintf(&text, "spaces:\n  - {name: s, group: \"239.1.1.1:4000\", %s}\nreceivers:\n", layout)
	for _, expression := range filters {
		fmt.Fprintf(&text, "  - {port: lan, space: s, filter: %q}\n", expression)
	}
	path := filepath.Join(tb.TempDir(), "router.yaml")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func smallSpheres(count int) []string {
	random := seed.Stream(0, "spheres")
	var filters []string
	for range count {
		filters = append(filters, fmt.Sprintf("within(%.4f, %.4f, 2000)", 40+10*random.Float64(), 15*random.Float64()))
	}
	return filters
}

func TestHalfOfTheGeneratedTrafficIsWanted(t *testing.T) {
	for _, c := range []struct {
		layout  string
		filters []string
	}{
		{disSpace, []string{"within(47.46, 8.55, 10)"}},
		{disSpace, []string{"!within(47.46, 8.55, 10)"}},
		{disSpace, []string{"exercise == 9 && entity == 77 && !moving()"}},
		{disSpace, []string{"exercise != 9"}},
		{disSpace, []string{"one_in(20) // a || in a comment"}},
		{disSpace, []string{"(force == 5 || force == 6) && x > 1e7 || z < -9e6", "site == 4"}},
		{disSpace, smallSpheres(100)},
		{disSpace, []string{"over(47.46, 8.55, 500m) or over(-89.9, 0, 1km)"}},
		{disSpace, []string{"lat > 47 and lat < 47.01 and lon < -179.9 and alt > 90000ft"}},
		{disSpace + ", pdus: all", []string{"over(47.46, 8.55, 2km) and alt < 100 and pdu != signal"}},
		{declaredSpace, []string{"a == 18446744073709551001 && b < -30000"}},
		{declaredSpace, []string{"near(c, d, 1e8, -5, 100) && e == 7"}},
		{declaredSpace, []string{"d > -1e200"}},
	} {
		name := c.filters[0]
		options := Options{Config: writeConfig(t, c.layout, c.filters...), Sizes: []int{186, 202}}
		prepared, err := prepare(t.Context(), options, packet.MTU)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		whole, err := oracle.New(prepared.wants.layout, strings.Join(c.filters, " || "))
		if err != nil {
			t.Fatal(err)
		}
		for i, row := range prepared.rows {
			wanted := 0
			for _, d := range row {
				if d.wanted != whole.Wants(d.payload) || len(d.payload) != 144+16*i {
					t.Fatalf("%s: wanted is %v for % x", name, d.wanted, d.payload)
				}
				if d.wanted {
					wanted++
				}
			}
			if 2*wanted != len(row) {
				t.Errorf("%s: %d of %d are wanted", name, wanted, len(row))
			}
		}
	}
}

func TestAnOpenDISLogIsAWorkload(t *testing.T) {
	prepared, err := prepare(t.Context(), Options{
		Capture: testenv.Data(t, "dis/GAZ69MultipleBlocksBase64.dislog"),
		Config:  writeConfig(t, disSpace+", pdus: all", "pdu == entity_state"),
	}, packet.MTU)
	if err != nil {
		t.Fatal(err)
	}
	sent := len(prepared.rows[0])
	wanted := len(slices.DeleteFunc(prepared.rows[0], func(d datagram) bool { return !d.wanted }))
	if sent != 1280 || wanted != 716 {
		t.Errorf("%d of %d are wanted", wanted, sent)
	}
}

func TestDefaultSizesFitTheLayoutAndTheMTU(t *testing.T) {
	for _, c := range []struct {
		layout string
		mtu    int
		want   []int
	}{
		{disSpace, 9000, []int{186, 506, 1018, 1274, 1514}},
		{disSpace, 1200, []int{186, 506, 1018, 1210}},
		{declaredSpace, 1200, []int{186, 506, 1018, 1214}},
		{"fields: [{name: a, offset: 600, type: u8}]", 1500, []int{643, 1018, 1274, 1514}},
	} {
		wants, err := loadInterest(Options{Config: writeConfig(t, c.layout, "true")})
		if err != nil {
			t.Fatal(err)
		}
		got, err := sizesFor(wants, c.mtu).choose(nil)
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%.20s at an MTU of %d: got %v, %v; want %v", c.layout, c.mtu, got, err, c.want)
		}
	}
}

func BenchmarkPrepare100000Filters(b *testing.B) {
	filters := smallSpheres(100_000)
	for name, path := range map[string]string{
		"receivers":      writeConfig(b, disSpace, filters...),
		"one expression": writeConfig(b, disSpace, strings.Join(filters, " || ")),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := prepare(b.Context(), Options{Config: path}, packet.MTU); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
