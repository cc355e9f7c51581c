package results

import (
	"encoding"
	"fmt"
	"reflect"
	"strconv"
)

// cellOf writes a single value as JSON would, but with no exponent and no quotes.
func cellOf(value reflect.Value) (Kind, Cell) {
	if named, ok := reflect.TypeAssert[encoding.TextMarshaler](value); ok {
		text, _ := named.MarshalText() // a value with no name has an empty cell
		return Text, Cell{Text: string(text)}
	}
	switch {
	case value.CanInt():
		return Whole, Cell{strconv.FormatInt(value.Int(), 10), float64(value.Int())}
	case value.CanUint():
		return Whole, Cell{strconv.FormatUint(value.Uint(), 10), float64(value.Uint())}
	case value.CanFloat():
		return Real, Cell{strconv.FormatFloat(value.Float(), 'f', -1, value.Type().Bits()), value.Float()}
	}
	return Text, Cell{Text: fmt.Sprint(value)}
}
