package fom

import (
	"cmp"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
)

// An element is an XML element, or a list of a .fed file.
type element struct {
	name       string
	line       int
	text       string
	attributes map[string]string
	// words follow a list's name.
	words    []string
	children []*element
}

// A builder has the elements that are open, the file itself first.
type builder struct {
	file  string
	open  []*element
	count int
}

func newBuilder(file string) *builder {
	return &builder{file: file, open: []*element{{name: "the file"}}}
}

func (b *builder) inside() *element { return b.open[len(b.open)-1] }
func (b *builder) isAtTop() bool    { return len(b.open) == 1 }
func (b *builder) pop()             { b.open = b.open[:len(b.open)-1] }

func (b *builder) push(e *element) error {
	inside := b.inside()
	if len(b.open) > maxDepth {
		name := cmp.Or(inside.name, "a list")
		return input.Errorf(b.file, e.line, "in %.64s: lists are nested past the limit of %d", name, maxDepth)
	}
	b.count++
	if b.count > maxElements {
		return input.Errorf(b.file, e.line, "the module is over the limit of %d elements; split it", maxElements)
	}
	inside.children = append(inside.children, e)
	b.open = append(b.open, e)
	return nil
}

// all finds children by a path of names, in any letter case.
func (e *element) all(path ...string) []*element {
	if len(path) == 0 {
		return []*element{e}
	}
	var found []*element
	for _, child := range e.children {
		if strings.EqualFold(child.name, path[0]) {
			found = append(found, child.all(path[1:]...)...)
		}
	}
	return found
}

// stated trims a text, and empties one that says "not applicable".
func stated(text string) string {
	text = strings.TrimSpace(text)
	if text == "NA" || text == "N/A" {
		return ""
	}
	return text
}

// texts returns what the children at a path state.
func (e *element) texts(path ...string) []string {
	var texts []string
	for _, found := range e.all(path...) {
		if text := stated(found.text); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// value reads a field, which 1516-2000 writes as an XML attribute, and later editions as a child.
func (e *element) value(name string) string {
	if texts := e.texts(name); len(texts) > 0 {
		return texts[0]
	}
	return stated(e.attributes[name])
}

// word is empty past the end of a list.
func (e *element) word(at int) string {
	if at < len(e.words) {
		return e.words[at]
	}
	return ""
}
