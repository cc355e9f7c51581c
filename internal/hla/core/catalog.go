package core

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

// A catalog is a federation's model, by handles.
type catalog struct {
	classes    map[handle]*class
	dimensions map[handle]ddm.Dimension
	// reliable has every transportation type.
	reliable set
	names    map[handle]string
}

// The kinds of name.
const (
	objectClasses      = "o"
	interactionClasses = "i"
	dimensionNames     = "d"
	transportNames     = "t"
	memberNames        = "m"
)

// wholeInteraction stands for an interaction class itself, where an object class would have an attribute.
const wholeInteraction handle = 0

var onlyInteraction = []handle{wholeInteraction}

const privilegeToDelete = "HLAprivilegeToDeleteObject"

type class struct {
	handle        handle
	name          string
	isInteraction bool
	parent        *class
	// family is the class and all below it.
	family []handle
	// members include those inherited.
	members map[handle]member
	byName  map[string]handle
	// directed are the interactions that may be sent to its objects.
	directed set
	// dimensions are those that any member has.
	dimensions []ddm.Dimension
}

// A member is an attribute or a parameter.
type member struct {
	transport  handle
	order      fedpro.Order
	dimensions []ddm.Dimension
}

// handleFor gives a name a handle that stays the same as modules are added.
func (f *federation) handleFor(kind, scope, name string) handle {
	key := kind + scope + name
	if f.Handles[key] == 0 {
		f.Handles[key] = f.newHandle()
	}
	f.names[f.Handles[key]] = name
	return f.Handles[key]
}

func (f *federation) buildCatalog() {
	f.catalog = catalog{
		classes:    map[handle]*class{},
		dimensions: map[handle]ddm.Dimension{},
		reliable:   set{},
		names:      map[handle]string{},
	}
	// The two standard types come first, to get the handles fedpro.Reliable and fedpro.BestEffort.
	for _, name := range append([]string{fom.Reliable, fom.BestEffort}, sortedKeys(f.Model.Transportations)...) {
		f.reliable[f.handleFor(transportNames, "", name)] = f.Model.Transportations[name]
	}
	for _, name := range sortedKeys(f.Model.Dimensions) {
		id := f.handleFor(dimensionNames, "", name)
		declared := f.Model.Dimensions[name]
		f.dimensions[id] = ddm.Dimension{
			ID:           int(id),
			UpperBound:   cmp.Or(declared.UpperBound, math.MaxUint32),
			DefaultLower: declared.DefaultLower,
			DefaultUpper: declared.DefaultUpper,
		}
	}
	// A class sorts after its parent.
	for _, name := range sortedKeys(f.Model.Objects) {
		f.addClass(objectClasses, name, f.Model.Objects)
	}
	for _, name := range sortedKeys(f.Model.Interactions) {
		f.addClass(interactionClasses, name, f.Model.Interactions)
	}
	for name, declared := range f.Model.Objects {
		for _, below := range f.classes[f.Handles[objectClasses+name]].family {
			for _, interaction := range declared.Directed {
				f.classes[below].directed[f.findClass(interactionClasses, interaction)] = true
			}
		}
	}
}

func (f *federation) withDimensions(to []ddm.Dimension, names []string) []ddm.Dimension {
	for _, name := range names {
		dimension := f.dimensions[f.Handles[dimensionNames+name]]
		if !slices.Contains(to, dimension) {
			to = append(slices.Clip(to), dimension)
		}
	}
	return to
}

// newMember is reliable and in receive order unless a module says otherwise.
func (f *federation) newMember(declared fom.Delivery, dimensions []ddm.Dimension) member {
	m := member{
		transport:  cmp.Or(f.Handles[transportNames+declared.Transportation], fedpro.Reliable),
		dimensions: dimensions,
	}
	if declared.Order == fom.TimestampOrder {
		m.order = fedpro.Order_TIMESTAMP
	}
	return m
}

func (f *federation) addClass(kind, name string, model map[string]fom.Class) {
	c := &class{
		handle:        f.handleFor(kind, "", name),
		name:          name,
		isInteraction: kind == interactionClasses,
		parent:        f.classes[f.Handles[kind+fom.Parent(name)]],
		members:       map[handle]member{},
		byName:        map[string]handle{},
		directed:      set{},
	}
	f.classes[c.handle] = c
	var lineage []string
	for above := c; above != nil; above = above.parent {
		above.family = append(above.family, c.handle)
		lineage = append(lineage, above.name)
		c.dimensions = f.withDimensions(c.dimensions, model[above.name].Dimensions)
	}
	ofClass := c.dimensions
	for _, owner := range slices.Backward(lineage) {
		for _, name := range sortedKeys(model[owner].Members) {
			declared := model[owner].Members[name]
			id := f.handleFor(memberNames, kind+owner+".", name)
			c.members[id] = f.newMember(declared, f.withDimensions(ofClass, declared.Dimensions))
			c.byName[name] = id
			c.dimensions = f.withDimensions(c.dimensions, declared.Dimensions)
		}
	}
	if c.isInteraction {
		c.members[wholeInteraction] = f.newMember(model[name].Delivery, ofClass)
	}
}

// findClass takes a name with its root, with that of HLA 1.3, or with none.
func (f *federation) findClass(kind, name string) handle {
	root := fom.ObjectRoot
	if kind == interactionClasses {
		root = fom.InteractionRoot
	}
	initial := min(1, len(name))
	fromOldRoot := "HLA" + strings.ToLower(name[:initial]) + name[initial:]
	return cmp.Or(f.Handles[kind+name], f.Handles[kind+root+"."+name], f.Handles[kind+fromOldRoot])
}

func (c *class) isA(other handle) bool {
	return c != nil && (c.handle == other || c.parent.isA(other))
}

func (c *class) has(member handle) bool {
	_, defined := c.members[member]
	return defined
}

func (c *class) privilege() handle { return c.byName[privilegeToDelete] }
