package yamlin

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/suggest"
)

// A Value is a place in a document. It may be absent.
type Value struct {
	doc  *Document
	node *yaml.Node
	name string
	line int
}

func (v Value) at(node *yaml.Node, name string) Value {
	return Value{doc: v.doc, node: resolve(node), name: name, line: node.Line}
}

// Present reports whether the value was given.
func (v Value) Present() bool { return v.node != nil && v.node.Tag != "!!null" }

// Failed reports whether the document has an error.
func (v Value) Failed() bool { return v.doc.err != nil }

// Fail records an error at this value.
func (v Value) Fail(format string, args ...any) { v.FailBelow(0, fmt.Sprintf(format, args...)) }

// FailBelow records an error some lines into a value that spans several.
func (v Value) FailBelow(lines int, message string) {
	switch {
	case v.line == 0:
		message = "in a setting given on the command line: " + message
	case v.Present() && v.node.Style&yaml.LiteralStyle != 0:
		v.line += 1 + lines
	}
	v.doc.Fail(&input.Error{File: v.doc.File, Line: v.line, Message: message})
}

// Required fails if the value is absent. The example shows how to write it.
func (v Value) Required(example string) Value {
	if !v.Present() {
		v.Fail("%s is missing; add %s: %s", v.name, v.name, example)
	}
	return v
}

// A Map is a mapping whose keys have been checked.
type Map struct {
	Value
	entries map[string]Value
	// Keys are those given, in order.
	Keys []string
}

// Map reads a mapping that may have only the known keys.
func (v Value) Map(known ...string) Map {
	m := Map{Value: v, entries: map[string]Value{}}
	if v.Present() {
		m.read(v, known, false)
	}
	return m
}

func (m *Map) read(from Value, known []string, merged bool) {
	if from.node.Kind != yaml.MappingNode {
		from.Fail("%s must be a mapping with keys from: %s", from.name, strings.Join(known, ", "))
		return
	}
	var merges []Value
	for pair := range slices.Chunk(from.node.Content, 2) {
		key := from.at(pair[0], pair[0].Value)
		if from.node.Style&yaml.FlowStyle != 0 && isCutAtComma(pair[1]) {
			key.Fail("%.64s is cut short at a comma, which separates values inside braces; %s",
				key.name, quoteIt(key.name))
		}
		switch _, repeated := m.entries[key.name]; {
		case key.name == "<<":
			merges = append(merges, from.at(pair[1], from.name).OneOrList()...)
		case from.node.Style&yaml.FlowStyle != 0 && pair[1].Value == "" && strings.IndexAny(key.name, "0123456789") == 0:
			key.Fail("%.64q follows a comma, which separates values inside braces; write a decimal point", key.name)
		case !slices.Contains(known, key.name):
			key.Fail("unknown key %.64q in %s; %s", key.name, m.name, suggest.Hint(key.name, known))
		case repeated && !merged:
			key.Fail("the key %q is given twice; remove one", key.name)
		case !repeated:
			m.entries[key.name], m.Keys = from.at(pair[1], key.name), append(m.Keys, key.name)
		}
	}
	for _, merge := range merges {
		m.read(merge, known, true)
	}
}

// Get returns the value of a key.
func (m Map) Get(key string) Value {
	if v, given := m.entries[key]; given {
		return v
	}
	return Value{doc: m.doc, name: key, line: m.line}
}

// OneOf returns which of some keys is given, and fails unless exactly one is.
func (m Map) OneOf(keys ...string) (string, Value) {
	given := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !slices.Contains(m.Keys, key) })
	if len(given) != 1 {
		m.Fail("%s needs exactly one of %s", m.name, strings.Join(keys, ", "))
		return "", m.Get("")
	}
	return given[0], m.Get(given[0])
}

// List reads a sequence.
func (v Value) List() []Value {
	if !v.Present() {
		return nil
	}
	if v.node.Kind != yaml.SequenceNode {
		v.Fail("%s must be a list; write [a, b], or start each item with a dash", v.name)
		return nil
	}
	items := make([]Value, len(v.node.Content))
	for i, node := range v.node.Content {
		items[i] = v.at(node, "an item of "+v.name)
	}
	return items
}

// OneOrList takes a lone value for a list of one.
func (v Value) OneOrList() []Value {
	if v.Present() && v.node.Kind != yaml.SequenceNode {
		return []Value{v}
	}
	return v.List()
}

// Text reads a scalar as written.
func (v Value) Text() string {
	switch {
	case !v.Present():
		return ""
	case v.node.Kind != yaml.ScalarNode:
		v.Fail("%s must be a single value, not a list or mapping; put it in quotes if it is text", v.name)
	case v.node.Tag != "" && !strings.HasPrefix(v.node.Tag, "!!") || v.node.Tag == "!":
		v.Fail("%s starts with !, which YAML takes for a tag; put it in quotes", v.name)
	}
	return v.node.Value
}

// Choice reads one of some words. The first is the default.
func (v Value) Choice(choices ...string) string {
	if !v.Present() {
		return choices[0]
	}
	if slices.Contains(choices, v.Text()) {
		return v.Text()
	} else if at := slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, v.Text()) }); at >= 0 {
		return choices[at]
	}
	v.Fail("%s cannot be %.64q; %s", v.name, v.Text(), suggest.Hint(v.Text(), choices))
	return v.Text()
}

// ChoiceOrAuto is empty for the word auto, which is the default.
func (v Value) ChoiceOrAuto(choices ...string) string {
	if chosen := v.Choice(append([]string{"auto"}, choices...)...); chosen != "auto" {
		return chosen
	}
	return ""
}

// number is the text with a decimal comma made a point, unless three digits after it leave that in doubt.
func (v Value) number() string {
	whole, rest, hasComma := strings.Cut(v.Text(), ",")
	if digits := len(rest) - len(strings.TrimLeft(rest, "0123456789")); !hasComma || digits == 3 && strings.TrimLeft(whole, "+-") != "0" {
		return v.Text()
	}
	return whole + "." + rest
}

// Bool reads true or false.
func (v Value) Bool() bool { return v.Choice("false", "true") == "true" }

// Int reads a whole number within bounds.
func (v Value) Int(fallback, least, most int) int {
	if !v.Present() {
		return fallback
	}
	n, err := strconv.Atoi(strings.ReplaceAll(v.Text(), "_", ""))
	if err != nil || n < least || n > most {
		v.Fail("%s is %.64s; it must be a whole number from %d to %d", v.name, v.Text(), least, most)
		return fallback
	}
	return n
}

// Float reads a number within bounds.
func (v Value) Float(fallback, least, most float64) float64 {
	return v.Quantity(fallback, least, most, fmt.Sprintf("a number from %v to %v", least, most), map[string]float64{"": 1})
}

// Quantity reads a number followed by one of some units, in any letter case.
func (v Value) Quantity(fallback, least, most float64, description string, units map[string]float64) float64 {
	if !v.Present() {
		return fallback
	}
	text := v.number()
	end := strings.LastIndexAny(text, "0123456789.") + 1
	n, err := strconv.ParseFloat(text[:end], 64)
	unit, known := units[strings.ToLower(strings.TrimSpace(text[end:]))]
	if n *= unit; err != nil || !known || math.IsNaN(n) || n < least || n > most {
		v.Fail("%s is %.64s; it must be %s", v.name, v.Text(), description)
		return fallback
	}
	return n
}

// Share reads a percentage, or a fraction of 1.
func (v Value) Share(fallback float64) float64 {
	return v.Quantity(fallback, 0, 1, "from 0% to 100%, such as 0.1%", map[string]float64{"": 1, "%": 0.01})
}

// MaxDuration is the longest time that a document can give.
const MaxDuration = 10_000 * time.Hour

// Duration reads a time that is not negative.
func (v Value) Duration(fallback time.Duration) time.Duration {
	if !v.Present() {
		return fallback
	}
	d, err := time.ParseDuration(strings.ReplaceAll(strings.ToLower(v.number()), " ", ""))
	if err != nil || d < 0 || d > MaxDuration {
		v.Fail("%s is %.64s; it must be a time from 0 to 10000h with its unit, such as 5ms, 10s or 2m", v.name, v.Text())
		return fallback
	}
	return d
}

// Peek returns the value of a key in a mapping whose other keys are not yet checked.
func (v Value) Peek(key string) Value {
	if v.Present() && v.node.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(v.node.Content, 2) {
			if pair[0].Value == key {
				return v.at(pair[1], key)
			}
		}
	}
	return Value{doc: v.doc, name: key, line: v.line}
}

// KeyValues returns the keys of a mapping, whatever they are.
func (v Value) KeyValues() (keys []Value) {
	if v.Present() && v.node.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(v.node.Content, 2) {
			keys = append(keys, v.at(pair[0], "a key of "+v.name))
		}
	}
	return keys
}

// Line is where the value is written.
func (v Value) Line() int { return v.line }
