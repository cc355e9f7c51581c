// Package words resolves the names that stand for values in an expression, such as friendly in force == friendly.
//
// Start at [Parse].
package words

import (
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// IsGeodetic reports whether a field of a DIS space is worked out from the position.
func IsGeodetic(field string) bool { return field == "lat" || field == "lon" || field == "alt" }

// Parse is [expr.Alternatives], with a number in place of each name of a value.
func Parse(space *filter.Space, text string, yield func(expr.Node) error) error {
	r := resolver{space: space, text: text}
	return expr.Alternatives(text, func(node expr.Node) error {
		if err := r.resolveAll(&node); err != nil {
			return err
		}
		return yield(node)
	})
}

// A resolver knows the names of one space, and the text that its errors point into.
type resolver struct {
	space *filter.Space
	text  string
}

func (r resolver) resolveAll(node *expr.Node) error {
	if node.Op.IsComparison() && len(node.Args) > 0 {
		return r.resolve(node)
	}
	for i := range node.Args {
		if err := r.resolveAll(&node.Args[i]); err != nil {
			return err
		}
	}
	return nil
}

// resolve rewrites a comparison of two words, of which either may be the field.
func (r resolver) resolve(node *expr.Node) error {
	name := node.Args[0]
	if !spaces.IsDIS(r.space) {
		return expr.ErrorAt(r.text, int(name.Offset), expr.NeedsFieldAndNumber)
	}
	if dis.NamesOf(node.Name) == nil && dis.NamesOf(name.Name) != nil {
		node.Op = node.Op.Mirrored()
		node.Name, name.Name = name.Name, node.Name
		node.Offset, name.Offset = name.Offset, node.Offset
	}
	value, known := dis.NamesOf(node.Name).Value(name.Name)
	if !known {
		return r.explainUnknown(node, name)
	}
	node.Value = expr.Whole(value)
	node.Args = nil
	return nil
}

// explainUnknown returns the error for a name that is no value of the field that it is compared with.
func (r resolver) explainUnknown(comparison *expr.Node, name expr.Node) error {
	field := comparison.Name
	fields := FieldsOf(r.space)
	names := dis.NamesOf(field)
	owner := slices.IndexFunc(dis.NamedFields, func(other string) bool {
		return slices.Contains(dis.NamesOf(other), name.Name)
	})
	message := expr.NeedsFieldAndNumber
	switch {
	case names == nil && !slices.Contains(fields, field):
		message = fmt.Sprintf("unknown field %.64q; %s", field, suggest.Hint(field, fields))
		return expr.ErrorAt(r.text, int(comparison.Offset), message)
	case owner >= 0:
		message = fmt.Sprintf("%[1]s is a value of %[2]s, not of %[3]s; write %[2]s == %[1]s",
			name.Name, dis.NamedFields[owner], field)
	case names != nil && !slices.Contains(fields, name.Name):
		message = fmt.Sprintf("%s has no value %.64q; %s", field, name.Name, suggest.Hint(name.Name, names))
	}
	return expr.ErrorAt(r.text, int(name.Offset), message)
}

// FieldsOf lists the fields to suggest to the writer of an expression.
func FieldsOf(space *filter.Space) []string {
	var names []string
	for dim, d := range spaces.Dimensions(space) {
		// Only a router's description of a merged box has use for the ground point.
		if !spaces.IsDIS(space) || dim < spaces.GroundX || dim > spaces.GroundZ {
			names = append(names, d.Name)
		}
	}
	return names
}
