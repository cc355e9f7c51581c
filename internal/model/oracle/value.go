package oracle

import (
	"cmp"
	"math"
	"math/big"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
)

// A value is what a field holds. A whole one is also kept exactly.
type value struct {
	float     float64
	whole     bool
	magnitude uint64
}

func wholeValue(negative bool, magnitude uint64) value {
	v := value{float: float64(magnitude), whole: true, magnitude: magnitude}
	if negative {
		v.float = -v.float
	}
	return v
}

// read reports false for a field that is cut off or not a number.
func read(record []byte, f filter.Field) (value, bool) {
	size := f.Type.Size()
	if f.Offset+size > len(record) {
		return value{}, false
	}
	var raw uint64
	for i := range size {
		if f.LittleEndian {
			i = size - 1 - i
		}
		raw = raw<<8 | uint64(record[f.Offset+i])
	}
	v := wholeValue(false, raw)
	switch signed := int64(raw) << (64 - 8*size) >> (64 - 8*size); {
	case f.Type == filter.F32:
		v = value{float: float64(math.Float32frombits(uint32(raw)))}
	case f.Type == filter.F64:
		v = value{float: math.Float64frombits(raw)}
	case f.Type.Signed() && signed < 0:
		v = wholeValue(true, uint64(-signed))
	}
	return v, !math.IsNaN(v.float)
}

func (v value) exact() *big.Rat {
	if !v.whole {
		return new(big.Rat).SetFloat64(v.float)
	}
	exact := new(big.Rat).SetUint64(v.magnitude)
	if v.float < 0 {
		exact.Neg(exact)
	}
	return exact
}

// Rounding to float64 keeps order, so only a tie needs exact arithmetic.
func (v value) less(other value) bool {
	if v.float != other.float || v.magnitude == other.magnitude {
		return v.float < other.float
	}
	return v.exact().Cmp(other.exact()) < 0
}

func (v value) compare(number expr.Number) int {
	if v.whole && v.float == number.Float {
		return v.exact().Cmp(number.Exact())
	}
	return cmp.Compare(v.float, number.Float)
}

// valuesAround returns the values of a type at and on each side of a number.
func valuesAround(t filter.Type, number expr.Number) []value {
	up := math.Inf(1)
	switch t {
	case filter.F64:
		return []value{{float: number.Float}, {float: math.Nextafter(number.Float, up)}}
	case filter.F32:
		nearest := float32(max(-math.MaxFloat32, min(number.Float, math.MaxFloat32)))
		return []value{{float: float64(nearest)}, {float: float64(math.Nextafter32(nearest, float32(up)))}}
	}
	var around []value
	exact := number.Exact()
	floor := new(big.Int).Div(exact.Num(), exact.Denom())
	for _, n := range []*big.Int{floor, new(big.Int).Add(floor, big.NewInt(1))} {
		if size := new(big.Int).Abs(n); size.IsUint64() {
			around = append(around, wholeValue(n.Sign() < 0, size.Uint64()))
		}
	}
	return around
}
