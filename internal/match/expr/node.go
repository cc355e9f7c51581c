// Package expr reads filter expressions into syntax trees. It gives them no
// meaning: vm compiles them, and oracle evaluates them.
package expr

import (
	"fmt"
	"math/big"
	"strings"
	"unicode"
	"unicode/utf8"
)

// An Op is the kind of a node.
type Op uint8

// The kinds of node.
const (
	True Op = iota
	False
	And // of all Args
	Or  // of all Args
	Not // of Args[0]

	// Comparisons have a field's Name on the left and Value on the right.
	// Where a name is written for the value, it is Args[0] until package words resolves it.
	Less
	LessEqual
	Equal
	NotEqual
	GreaterEqual
	Greater

	Call    // of the function Name
	Field   // an argument: Name
	Literal // an argument: Value
)

// NeedsFieldAndNumber is the message for a comparison of two fields, or of two numbers.
const NeedsFieldAndNumber = "a comparison needs a field on one side and a number on the other"

// IsComparison reports whether the node compares a field.
func (op Op) IsComparison() bool { return op >= Less && op <= Greater }

// Mirrored returns the comparison that means the same with its sides exchanged.
func (op Op) Mirrored() Op {
	if op == Equal || op == NotEqual {
		return op
	}
	return Less + Greater - op
}

// Negated returns the comparison that holds just where this one does not.
func (op Op) Negated() Op {
	return [...]Op{
		Less: GreaterEqual, LessEqual: Greater, Equal: NotEqual,
		NotEqual: Equal, GreaterEqual: Less, Greater: LessEqual,
	}[op]
}

// String returns the sign of a comparison.
func (op Op) String() string {
	for sign, comparison := range comparisons {
		if comparison == op {
			return sign.String()
		}
	}
	return fmt.Sprintf("Op(%d)", uint8(op))
}

// A Node is a part of an expression.
type Node struct {
	Op Op
	// Offset is where the node, or the field that it compares, is written.
	Offset int32
	Name   string
	Value  Number
	Args   []Node
}

// A Number is a literal.
type Number struct {
	// Float is the nearest float64. It has the sign, which digits lacks.
	Float  float64
	digits string
	// HasUnit says that a length was written. The number is then in metres.
	HasUnit bool
}

func (n Number) String() string {
	if n.Float < 0 {
		return "-" + n.digits
	}
	return n.digits
}

// Short reports whether the number has so few digits that Float is whole only
// if the number is.
func (n Number) Short() bool { return len(n.digits) <= 15 }

// Exact returns the number as written, with no rounding.
func (n Number) Exact() *big.Rat {
	exact := new(big.Rat)
	if n.Float == 0 {
		return exact
	}
	if _, ok := exact.SetString(n.digits); !ok {
		return exact.SetFloat64(n.Float)
	}
	if n.Float < 0 {
		exact.Neg(exact)
	}
	return exact
}

// An Error points at a place in an expression.
type Error struct {
	// Line and Column count from 1, the column in characters.
	Line, Column int
	Message      string

	excerpt string
	caret   int
}

const excerptReach = 40

// ErrorAt returns an error that points at a byte of text.
func ErrorAt(text string, offset int, message string) *Error {
	offset = min(offset, len(text))
	start := strings.LastIndexByte(text[:offset], '\n') + 1
	before := []rune(text[max(start, offset-utf8.UTFMax*excerptReach):offset])
	before = before[max(0, len(before)-excerptReach):]
	after, _, _ := strings.Cut(text[offset:min(len(text), offset+excerptReach)], "\n")
	printable := func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}
	return &Error{
		Line:    1 + strings.Count(text[:start], "\n"),
		Column:  1 + utf8.RuneCountInString(text[start:offset]),
		Message: message,
		excerpt: strings.Map(printable, string(before)+after),
		caret:   len(before),
	}
}

func (e *Error) Error() string {
	if e.Line > 1 {
		return fmt.Sprintf("line %d, %s", e.Line, e.InLine())
	}
	return e.InLine()
}

// InLine is the error without its line number, for a caller that knows better.
func (e *Error) InLine() string {
	return fmt.Sprintf("column %d: %s\n    %s\n    %s^", e.Column, e.Message, e.excerpt, strings.Repeat(" ", e.caret))
}
