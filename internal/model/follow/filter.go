package follow

import (
	"errors"
	"fmt"
	"strings"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// noPosition holds for a PDU that lacks a position, and for no place near the ground.
const noPosition = "x == 0 && y == 0 && z == 0"

// ErrNotDIS is the error for a space that has no Entity States.
var ErrNotDIS = errors.New("following needs Entity States, so the space must have layout: dis")

// A Copy is a plain expression, and its terms.
type Copy struct {
	Text  string
	Terms []wire.Term
}

// A Filter makes the copies of an expression that has placeholders. It compiles each copy once.
type Filter struct {
	space    *filter.Space
	priority uint8
	template *template

	// idle stands in while there is no entity, and wide while there are too many.
	idle, wide *Copy
	// target asks for the reports of a named entity, which may be simulated elsewhere. It is nil for local ones.
	target *Copy
	copies map[*Entity]*Copy
}

// NewFilter checks an expression. An error that has a place in it is an [expr.Error].
func NewFilter(space *filter.Space, expression string, priority uint8, target Target) (*Filter, error) {
	if !spaces.IsDIS(space) {
		return nil, ErrNotDIS
	}
	text := blankComments(expression)
	if _, err := vm.Compile(space, withOnes(text)); err != nil {
		return nil, relocate(err, text)
	}
	parsed, err := parseTemplate(text)
	if err != nil {
		return nil, err
	}
	f := &Filter{space: space, priority: priority, template: parsed}
	f.wide = f.compileOr(f.Widest(), f.compileOr("true", nil))
	f.idle = f.compileOr(f.idleText(), f.wide)
	if target.IsNamed {
		id := target.ID
		named := fmt.Sprintf("site == %d && application == %d && entity == %d", id.Site, id.Application, id.Entity)
		// Only a space that classifies every PDU has the field pdu.
		reports := fmt.Sprintf("%s && (pdu == 1 || pdu == %d)", named, typeUpdate)
		f.target = f.compileOr(reports, f.compileOr(named, nil))
	}
	return f, nil
}

// relocate makes an error quote the text that the user wrote.
func relocate(err error, text string) error {
	var located *expr.Error
	if !errors.As(err, &located) {
		return err
	}
	lines := strings.SplitAfter(text, "\n")
	line := min(located.Line, len(lines)) - 1
	characters := []rune(lines[line])
	before := strings.Join(lines[:line], "") + string(characters[:min(located.Column-1, len(characters))])
	return expr.ErrorAt(text, len(before), located.Message)
}

// compileOr returns the fallback for an expression that the compiler refuses, such as one that has grown past a limit.
func (f *Filter) compileOr(text string, fallback *Copy) *Copy {
	terms, err := vm.Compile(f.space, text)
	if err != nil {
		return fallback
	}
	return &Copy{Text: text, Terms: wire.EncodeTerms(terms, f.priority)}
}

// Widest returns the expression in which each test with a placeholder lets everything by.
func (f *Filter) Widest() string {
	return f.template.rewrite(func(t *test) string {
		if len(t.placeholders) > 0 {
			return t.passing()
		}
		return t.text
	})
}

// idleText admits what needs no entity, and each PDU with no position that the other tests admit.
func (f *Filter) idleText() string {
	needsNoEntity := f.template.rewrite(func(t *test) string {
		if len(t.placeholders) > 0 {
			return t.failing()
		}
		return t.text
	})
	rest := f.template.rewrite(func(t *test) string {
		if len(t.placeholders) > 0 || positionPattern.MatchString(t.text) {
			return t.passing()
		}
		return t.text
	})
	return fmt.Sprintf("%s || %s && (%s)", needsNoEntity, noPosition, rest)
}

// Copies returns the expressions whose union follows a view. There is at least one.
// An entity that was in the last view keeps its Copy.
func (f *Filter) Copies(view View) []*Copy {
	var copies []*Copy
	kept := make(map[*Entity]*Copy, len(view.Entities))
	switch {
	case view.IsOverLimit:
		copies = append(copies, f.wide)
	case len(view.Entities) == 0:
		copies = append(copies, f.idle)
	default:
		for _, e := range view.Entities {
			kept[e] = f.copyFor(e)
			copies = append(copies, kept[e])
		}
	}
	f.copies = kept
	if f.target != nil {
		copies = append(copies, f.target)
	}
	return copies
}

func (f *Filter) copyFor(e *Entity) *Copy {
	if known := f.copies[e]; known != nil {
		return known
	}
	return f.compileOr(f.template.rewrite(siteOf(e, f.template.lonReach).widen), f.wide)
}

// Terms returns those of all the copies. A term may come more than once.
func (f *Filter) Terms(view View) []wire.Term {
	var terms []wire.Term
	for _, c := range f.Copies(view) {
		terms = append(terms, c.Terms...)
	}
	return terms
}
