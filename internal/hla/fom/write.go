package fom

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"
)

// The namespaces of the two editions that XML writes.
const (
	namespace2010 = "http://standards.ieee.org/IEEE1516-2010"
	namespace2025 = "http://standards.ieee.org/IEEE1516-2025"
)

// An xmlWriter writes an element a line.
type xmlWriter struct{ bytes.Buffer }

// XML writes a merged model as an FDD in the form of 1516-2010, which Read reads back to an equal model.
// A model of HLA 4 modules alone has HLA 4's namespace, since that is what keeps ConveyProducer on.
// The FDD has no data types. It keeps what only HLA 4 has, such as an object class's dimensions,
// so the schema of 1516-2010 does not accept all of it.
func (m *Model) XML() []byte {
	namespace := namespace2025
	if _, hasOlderModule := m.Switches[ConveyProducer]; hasOlderModule {
		namespace = namespace2010
	}
	w := &xmlWriter{}
	fmt.Fprintf(w, "%s<objectModel xmlns=%q>\n", xml.Header, namespace)
	for _, tree := range m.classTrees() {
		w.writeElement(tree.sectionTag, func() { w.writeClasses(tree, subclassesOf(tree), "") })
	}
	w.writeElement("dimensions", func() { w.writeDimensions(m.Dimensions) })
	w.writeElement("transportations", func() { w.writeTransportations(m.Transportations) })
	w.writeElement("switches", func() { w.writeSwitches(m) })
	w.writeElement("updateRates", func() { w.writeUpdateRates(m.UpdateRates) })
	w.WriteString("</objectModel>\n")
	return w.Bytes()
}

func (w *xmlWriter) writeElement(tag string, writeChildren func()) {
	fmt.Fprintf(w, "<%s>\n", tag)
	writeChildren()
	fmt.Fprintf(w, "</%s>\n", tag)
}

// writeField leaves out an empty field.
func (w *xmlWriter) writeField(tag, text string) {
	if text == "" {
		return
	}
	fmt.Fprintf(w, "<%s>", tag)
	_ = xml.EscapeText(w, []byte(text)) // A buffer takes every write.
	fmt.Fprintf(w, "</%s>\n", tag)
}

// subclassesOf lists each class's subclasses. The root is under the empty name.
func subclassesOf(tree classTree) map[string][]string {
	subclasses := map[string][]string{}
	for _, name := range sortedNames(tree.classes) {
		parent := Parent(name)
		subclasses[parent] = append(subclasses[parent], name)
	}
	return subclasses
}

func (w *xmlWriter) writeClasses(tree classTree, subclasses map[string][]string, parent string) {
	for _, name := range subclasses[parent] {
		w.writeElement(tree.classTag, func() {
			w.writeField("name", strings.TrimPrefix(name, parent+"."))
			w.writeClass(tree.classes[name], tree.memberTag)
			w.writeClasses(tree, subclasses, name)
		})
	}
}

func (w *xmlWriter) writeClass(class Class, memberTag string) {
	for _, name := range class.Directed {
		w.writeElement("directedInteraction", func() { w.writeField("name", name) })
	}
	w.writeDelivery(class.Delivery)
	for _, name := range sortedNames(class.Members) {
		w.writeElement(memberTag, func() {
			w.writeField("name", name)
			w.writeDelivery(class.Members[name])
		})
	}
}

func (w *xmlWriter) writeDelivery(d Delivery) {
	if len(d.Dimensions) > 0 {
		w.writeElement("dimensions", func() {
			for _, name := range d.Dimensions {
				w.writeField("dimension", name)
			}
		})
	}
	w.writeField("transportation", d.Transportation)
	w.writeField("order", d.Order)
}

func (w *xmlWriter) writeDimensions(dimensions map[string]Dimension) {
	for _, name := range sortedNames(dimensions) {
		d := dimensions[name]
		value := "Excluded"
		if d.DefaultUpper > 0 {
			value = fmt.Sprintf("[%d..%d)", d.DefaultLower, d.DefaultUpper)
		}
		w.writeElement("dimension", func() {
			w.writeField("name", name)
			if d.UpperBound > 0 {
				w.writeField("upperBound", fmt.Sprint(d.UpperBound))
			}
			w.writeField("value", value)
		})
	}
}

func (w *xmlWriter) writeTransportations(isReliable map[string]bool) {
	for _, name := range sortedNames(isReliable) {
		answer := "No"
		if isReliable[name] {
			answer = "Yes"
		}
		w.writeElement("transportation", func() {
			w.writeField("name", name)
			w.writeField("reliable", answer)
		})
	}
}

func (w *xmlWriter) writeSwitches(m *Model) {
	for _, name := range switchNames {
		if isOn, isStated := m.Switches[name]; isStated {
			fmt.Fprintf(w, "<%s isEnabled=\"%t\"/>\n", name, isOn)
		}
		// The schemas have the resign action here, among the switches.
		if name == NonRegulatedGrant && m.AutomaticResign != "" {
			fmt.Fprintf(w, "<%s resignAction=%q/>\n", resignTag, m.AutomaticResign)
		}
	}
}

func (w *xmlWriter) writeUpdateRates(rates map[string]float64) {
	for _, name := range sortedNames(rates) {
		w.writeElement("updateRate", func() {
			w.writeField("name", name)
			w.writeField("rate", strconv.FormatFloat(rates[name], 'f', -1, 64))
		})
	}
}
