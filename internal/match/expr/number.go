package expr

import (
	"fmt"
	"go/token"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
)

// metresPerUnit has the units that may follow a number. The foot and the nautical mile are the international ones.
var metresPerUnit = map[string]*big.Rat{
	"m":  big.NewRat(1, 1),
	"km": big.NewRat(1000, 1),
	"ft": big.NewRat(3048, 10000),
	"nm": big.NewRat(1852, 1),
	"NM": big.NewRat(1852, 1),
}

// Whole returns the number that a name stands for.
func Whole(value uint8) Number {
	return Number{Float: float64(value), digits: strconv.Itoa(int(value))}
}

// quantity reads a number with no sign, and its unit if it has one.
func (p *parser) quantity() Number {
	number := p.number()
	end := p.offset + len(p.literal)
	p.advance()
	if p.token != token.IDENT {
		return number
	}
	metres, isUnit := metresPerUnit[p.literal]
	if !isUnit {
		if p.offset == end && !p.atJoint(token.LAND) && !p.atJoint(token.LOR) {
			p.fail(p.offset, fmt.Sprintf("unknown unit %.64q; the units are m, km, ft and nm", p.literal))
		}
		return number
	}
	exact := number.Exact()
	exact.Mul(exact, metres)
	decimals, _ := exact.FloatPrec() // Each unit is a finite decimal, so the product is one too.
	length := p.numberOf(exact.FloatString(decimals))
	length.HasUnit = true
	p.advance()
	return length
}

func (p *parser) number() Number {
	digits := strings.ReplaceAll(p.literal, "_", "")
	if len(digits) > maxDigits {
		p.fail(p.offset, fmt.Sprintf("the number is over the limit of %d digits", maxDigits))
		return Number{}
	}
	if p.token == token.INT && len(digits) > 1 && digits[0] == '0' {
		whole, ok := new(big.Int).SetString(digits, 0)
		if !ok || digits[1] <= '9' {
			p.fail(p.offset, "a leading zero would make the number octal; leave it out")
			return Number{}
		}
		digits = whole.String()
	}
	return p.numberOf(digits)
}

// numberOf refuses digits that no float64 is near.
func (p *parser) numberOf(digits string) Number {
	value, err := strconv.ParseFloat(digits, 64)
	if err != nil || value == 0 && hasNonZeroMantissa(digits) {
		p.fail(p.offset, fmt.Sprintf("the number's size is not between %.0e and %.1e",
			math.SmallestNonzeroFloat64, math.MaxFloat64))
		return Number{}
	}
	return Number{Float: value, digits: digits}
}

func hasNonZeroMantissa(digits string) bool {
	digits = strings.ToLower(digits)
	exponentMark := "e"
	if strings.HasPrefix(digits, "0x") {
		exponentMark = "p"
	}
	mantissa, _, _ := strings.Cut(digits, exponentMark)
	return slices.ContainsFunc([]byte(mantissa), func(c byte) bool { return c != '0' && c != '.' && c != 'x' })
}
