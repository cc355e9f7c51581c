package compare

import (
	"math/big"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/ui/plot"
)

// A quantity is a number as a scenario writes it. It is exact, so that steps of 0.1 add up to 0.3.
type quantity struct {
	number *big.Rat
	// unit is as written, and may be empty.
	unit string
}

// A multiple is what one of a unit comes to in its base unit.
type multiple struct {
	base plot.Unit
	size *big.Rat
}

var quantityForm = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([-+]?(?:\d[\d_]{0,30}(?:\.\d{1,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?) *([\pL%/]*)$`)
})

func parseQuantity(text string) (_ quantity, ok bool) {
	text = strings.TrimSpace(text)
	if parts := quantityForm().FindStringSubmatch(text); parts != nil {
		number, ok := new(big.Rat).SetString(strings.ReplaceAll(parts[1], "_", ""))
		return quantity{number, parts[2]}, ok
	}
	// A time may have several parts, as in 1m30s.
	duration, err := time.ParseDuration(text)
	return quantity{big.NewRat(int64(duration), int64(time.Second)), "s"}, err == nil
}

// multipleOf knows times, bit rates and percentages. Any other unit is a base of its own.
func multipleOf(unit string) multiple {
	lower := strings.ToLower(unit)
	if duration, err := time.ParseDuration("1" + lower); err == nil {
		return multiple{plot.Seconds, big.NewRat(int64(duration), int64(time.Second))}
	}
	for prefix, size := range map[string]int64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9} {
		switch lower {
		case prefix + "bit", prefix + "bit/s", prefix + "bps":
			return multiple{plot.BitsPerSecond, big.NewRat(size, 1)}
		}
	}
	if unit == "%" {
		return multiple{plot.Share, big.NewRat(1, 100)}
	}
	return multiple{plot.Unit(lower), big.NewRat(1, 1)}
}

// inBaseUnit is in seconds, bits a second, or shares of 1.
func (q quantity) inBaseUnit() *big.Rat { return new(big.Rat).Mul(q.number, multipleOf(q.unit).size) }

func (q quantity) String() string {
	decimals, _ := q.number.FloatPrec()
	return q.number.FloatString(decimals) + q.unit
}
