package fom

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
)

// Limits on a module.
const (
	MaxBytes     = 64 << 20
	maxDepth     = 200
	maxElements  = 500_000
	maxClasses   = 20_000
	maxClassName = 4096
)

// fomStart matches XML with an objectModel element, or a FED list after any comments.
var fomStart = regexp.MustCompile(`(?is)^\s*(<.*<objectmodel\b|<objectmodel\b|(;[^\n]*\n\s*)*\(\s*fed\b)`)

// Is reports whether a text looks like a FOM.
func Is(text []byte) bool {
	const headBytes = 64 << 10
	return fomStart.Match(text[:min(len(text), headBytes)])
}

// Read takes a module's bytes, however it was saved. The model has only what the module itself says.
func Read(file string, data []byte) (*Model, error) {
	if len(data) > MaxBytes {
		return nil, input.Errorf(file, 0, "is over the limit of %d MB for a FOM module; split it", MaxBytes>>20)
	}
	text := input.Text(data)
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) {
		return readXML(file, text)
	}
	return readFED(file, text)
}

// A reader fills a model from either format, and keeps the first fault that it meets.
type reader struct {
	*Model
	file string
	err  error
}

// A classTree is the object classes or the interaction classes of a model, with XML's names for its parts.
type classTree struct {
	classes    map[string]Class
	root       string
	sectionTag string
	classTag   string
	memberTag  string
}

func (m *Model) classTrees() []classTree {
	return []classTree{
		{m.Objects, ObjectRoot, "objects", "objectClass", "attribute"},
		{m.Interactions, InteractionRoot, "interactions", "interactionClass", "parameter"},
	}
}

// isRoot takes 1.3's name for the root too, which lacks the prefix.
func (t classTree) isRoot(name string) bool {
	return strings.EqualFold(strings.TrimPrefix(name, "HLA"), strings.TrimPrefix(t.root, "HLA"))
}

func (r *reader) fail(at *element, format string, args ...any) {
	if r.err == nil {
		r.err = input.Errorf(r.file, at.line, "in %.64s: %s", at.name, fmt.Sprintf(format, args...))
	}
}

// addClass returns the class's full name. A root has the standard's, whatever the file calls it.
func (r *reader) addClass(at *element, tree classTree, parent, name string, class Class) string {
	switch {
	case len(tree.classes) >= maxClasses:
		r.fail(at, "the module is over the limit of %d classes; split it", maxClasses)
		return tree.root
	case name == "" || strings.Contains(name, "."):
		r.fail(at, "a class needs a name, with no dot in it")
	case len(parent)+len(name) > maxClassName:
		r.fail(at, "the class's full name is over the limit of %d characters", maxClassName)
		return tree.root
	case parent != "":
		name = parent + "." + name
	case tree.isRoot(name):
		name = tree.root
	default:
		r.fail(at, "the class %.64s must be inside %s", name, tree.root)
	}
	if _, taken := tree.classes[name]; taken {
		r.fail(at, "the class %.200s is defined twice; remove one", name)
	}
	tree.classes[name] = class
	return name
}

func (r *reader) addMember(at *element, class Class, name string, delivery Delivery) {
	if name == "" {
		r.fail(at, "a name is missing; add one")
	}
	if _, taken := class.Members[name]; taken {
		r.fail(at, "%.64q must be a name that no other in its class has", name)
	}
	class.Members[name] = delivery
}

// standardOrder respells an order as 1516 does. An unknown order stays as it is, for Check to name.
func standardOrder(order string) string {
	return cmp.Or(findName(order, []string{ReceiveOrder, TimestampOrder}), order)
}

// findName returns the name that a text spells, in any letter case and with any underscores, or else nothing.
func findName(text string, names []string) string {
	text = strings.ReplaceAll(text, "_", "")
	for _, name := range names {
		if strings.EqualFold(text, name) {
			return name
		}
	}
	return ""
}
