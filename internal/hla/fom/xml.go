package fom

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/xmlin"
)

const (
	// maxText bounds the text that an element gathers. Only prose, which is not used, is longer.
	maxText = 4096
	// maxUpdateRate is past any rate that could hold an update back.
	maxUpdateRate = 1e12
)

// parseXML returns the objectModel element. Other XML is refused at its first element, however large it is.
func parseXML(file string, text []byte) (*element, error) {
	b := newBuilder(file)
	err := xmlin.Walk(file, text, maxDepth, xmlin.Visitor{
		Open: func(name string, attributes map[string]string, line int) error {
			if b.isAtTop() && !strings.EqualFold(name, "objectModel") {
				return input.Errorf(file, line,
					"is XML, but not a FOM: its top element is %.64s, not objectModel", name)
			}
			return b.push(&element{name: name, line: line, attributes: attributes})
		},
		Text: func(text []byte) {
			inside := b.inside()
			if len(inside.children) == 0 && len(inside.text) < maxText {
				inside.text += string(text)
			}
		},
		Close: func(string) error {
			b.pop()
			return nil
		},
	})
	if err != nil {
		return nil, err
	}
	tops := b.inside().children
	if len(tops) != 1 {
		return nil, input.Errorf(file, 1, "is XML, but not a FOM: it has %d objectModel elements, not 1", len(tops))
	}
	return tops[0], nil
}

// An xmlReader reads all editions of 1516 alike, since real files mix their forms.
type xmlReader struct{ reader }

func readXML(file string, text []byte) (*Model, error) {
	root, err := parseXML(file, text)
	if err != nil {
		return nil, err
	}
	r := &xmlReader{reader{Model: newModel(), file: file}}
	// The transportations come first, because readDelivery asks which ones the module defines.
	for _, e := range root.all("transportations", "transportation") {
		r.readTransportation(e)
	}
	for _, tree := range r.classTrees() {
		for _, e := range root.all(tree.sectionTag, tree.classTag) {
			r.readClass(e, tree, "")
		}
	}
	for _, e := range root.all("dimensions", "dimension") {
		r.readDimension(e)
	}
	for _, e := range root.all("updateRates", "updateRate") {
		r.readUpdateRate(e)
	}
	r.readSwitches(root)
	return r.Model, r.err
}

func (r *xmlReader) readTransportation(e *element) {
	name := e.value("name")
	isReliable := strings.EqualFold(e.value("reliable"), "yes")
	if _, is2000 := e.attributes["name"]; is2000 {
		// 1516-2000 cannot say which are reliable, and to take one as reliable loses nothing.
		isReliable = name != BestEffort
	}
	if name != "" {
		r.Transportations[name] = isReliable
	}
}

func (r *xmlReader) readUpdateRate(e *element) {
	rate, err := strconv.ParseFloat(e.value("rate"), 64)
	isLimit := err == nil && rate > 0 && rate < maxUpdateRate
	if isLimit {
		r.UpdateRates[e.value("name")] = rate
	}
}

func (r *xmlReader) readClass(e *element, tree classTree, parent string) {
	class := Class{
		Delivery: r.readDelivery(e),
		Members:  map[string]Delivery{},
		Directed: e.texts("directedInteraction", "name"),
	}
	for _, member := range e.all(tree.memberTag) {
		r.addMember(member, class, member.value("name"), r.readDelivery(member))
	}
	name := r.addClass(e, tree, parent, e.value("name"), class)
	for _, child := range e.all(tree.classTag) {
		r.readClass(child, tree, name)
	}
}

func (r *xmlReader) readDelivery(e *element) Delivery {
	dimensions := e.texts("dimensions", "dimension")
	// 1516-2000 lists the dimensions in one XML attribute.
	for name := range strings.FieldsSeq(strings.ReplaceAll(e.attributes["dimensions"], ",", " ")) {
		if stated(name) != "" {
			dimensions = append(dimensions, name)
		}
	}
	return Delivery{
		Transportation: r.standardTransportation(e.value("transportation")),
		Order:          standardOrder(e.value("order")),
		Dimensions:     dimensions,
	}
}

// standardTransportation respells 1.3's names, and the standard's in another letter case.
// A name that the module defines is its own, and an unknown one is left for Check.
func (r *xmlReader) standardTransportation(name string) string {
	if _, defined := r.Transportations[name]; defined {
		return name
	}
	standard := []string{Reliable, BestEffort}
	return cmp.Or(findName(name, standard), findName("HLA"+name, standard), name)
}

func (r *xmlReader) readDimension(e *element) {
	name := e.value("name")
	var d Dimension
	if bound := e.value("upperBound"); bound != "" {
		d.UpperBound = r.readNumber(e, bound)
	}
	value := e.value("value")
	if value != "" && !strings.EqualFold(value, "Excluded") {
		d.DefaultLower, d.DefaultUpper = r.readRange(e, value)
		passesBound := d.UpperBound != 0 && d.DefaultUpper > d.UpperBound
		if d.DefaultLower >= d.DefaultUpper || passesBound {
			r.fail(e, "the default range %.64s of %.64s must not be empty, or pass the upper bound", value, name)
		}
	}
	if _, taken := r.Dimensions[name]; taken || name == "" {
		r.fail(e, "%.64q must be a name that no other dimension has", name)
	}
	r.Dimensions[name] = d
}

// readRange takes [a..b), [a) or a.
func (r *xmlReader) readRange(at *element, text string) (lower, upper uint32) {
	first, second, hasBothEnds := strings.Cut(strings.Trim(text, "[)"), "..")
	lower = r.readNumber(at, first)
	if !hasBothEnds {
		return lower, lower + 1
	}
	return lower, r.readNumber(at, second)
}

// readNumber caps a number at the most that a range's end can hold.
func (r *xmlReader) readNumber(at *element, text string) uint32 {
	value, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		r.fail(at, "%.64q must be a whole number, 0 or more", text)
	}
	return uint32(min(value, math.MaxUint32))
}
