package fom

import (
	"cmp"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
)

// The places of the words that follow "class" or "attribute" in a list.
const (
	nameWord = iota
	transportWord
	orderWord
	spaceWord
)

// fedTransportations has 1516's names for those of 1.3.
var fedTransportations = map[string]string{"reliable": Reliable, "best_effort": BestEffort}

// spaceParentheses makes each parenthesis a word by itself.
var spaceParentheses = strings.NewReplacer("(", " ( ", ")", " ) ")

func parseFED(file string, text []byte) (*element, error) {
	b := newBuilder(file)
	number := 0
	for line := range strings.Lines(string(text)) {
		number++
		code, _, _ := strings.Cut(line, ";;")
		for word := range strings.FieldsSeq(spaceParentheses.Replace(code)) {
			if err := b.addWord(word, number); err != nil {
				return nil, err
			}
		}
	}
	last := b.inside()
	if !b.isAtTop() {
		name := cmp.Or(last.name, "a list")
		return nil, input.Errorf(file, last.line, "in %.64s: the list is never closed; add a )", name)
	}
	return last, nil
}

func (b *builder) addWord(word string, line int) error {
	inside := b.inside()
	switch {
	case word == "(":
		return b.push(&element{line: line})
	case b.isAtTop():
		return input.Errorf(b.file, line, "%.64q is outside (FED ...); a FOM is XML, or such a list", word)
	case word == ")":
		b.pop()
	case inside.name == "":
		inside.name = word
	default:
		inside.words = append(inside.words, word)
	}
	return nil
}

// A fedReader reads an HLA 1.3 file, where a routing space stands for its dimensions.
type fedReader struct {
	reader
	spaces map[string][]string
}

func readFED(file string, text []byte) (*Model, error) {
	top, err := parseFED(file, text)
	if err != nil {
		return nil, err
	}
	if len(top.all("FED")) != 1 {
		return nil, input.Errorf(file, 1, "is not a FOM: it must be XML, or one list that starts (FED")
	}
	r := &fedReader{reader: reader{Model: newModel(), file: file}, spaces: map[string][]string{}}
	for _, space := range top.all("FED", "spaces", "space") {
		r.readSpace(space)
	}
	for _, tree := range r.classTrees() {
		for _, e := range top.all("FED", tree.sectionTag, "class") {
			r.readClass(e, tree, "")
		}
	}
	r.Switches[ConveyProducer] = false
	return r.Model, r.err
}

func (r *fedReader) readSpace(space *element) {
	var dimensions []string
	for _, e := range space.all("dimension") {
		name := e.word(nameWord)
		dimensions = append(dimensions, name)
		r.Dimensions[name] = Dimension{}
	}
	r.spaces[space.word(nameWord)] = dimensions
}

func (r *fedReader) readDelivery(e *element) Delivery {
	name := e.word(nameWord)
	transport := e.word(transportWord)
	transportation, known := fedTransportations[strings.ToLower(transport)]
	if !known && transport != "" {
		r.fail(e, "the transport of %.64s is %.64s; it must be reliable or best_effort", name, transport)
	}
	space := e.word(spaceWord)
	dimensions, known := r.spaces[space]
	if !known && space != "" {
		r.fail(e, "%.64s is in the space %.64s, which is not under spaces", name, space)
	}
	return Delivery{Transportation: transportation, Order: standardOrder(e.word(orderWord)), Dimensions: dimensions}
}

func (r *fedReader) readClass(e *element, tree classTree, parent string) {
	class := Class{Delivery: r.readDelivery(e), Members: map[string]Delivery{}}
	if strings.EqualFold(e.word(nameWord), "RTIprivate") {
		// Each 1.3 RTI wants its own order for this class, which no federate sends. Their files must still merge.
		class.Order = ""
	}
	for _, member := range append(e.all("attribute"), e.all("parameter")...) {
		r.addMember(member, class, member.word(nameWord), r.readDelivery(member))
	}
	name := r.addClass(e, tree, parent, e.word(nameWord), class)
	for _, child := range e.all("class") {
		r.readClass(child, tree, name)
	}
}
