// Package yamlin reads YAML into typed values, with errors that name the file,
// the line and the fix. A Document keeps its first error and gives zero values
// after it, so that a reader checks once, at the end.
package yamlin

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"
	"go.yaml.in/yaml/v4/plugin/loaderlimits"

	"github.com/activerouter/activerouter/internal/files/input"
)

// MaxBytes is the size of the largest document.
const MaxBytes = 256 << 20

// aliasAllowance is how many values aliases may add to those written out.
const aliasAllowance = 1_000_000

// A Document is a parsed file.
type Document struct {
	File string
	root *yaml.Node
	err  error
}

// Decode is Parse for a file's bytes. It warns if their code page is a guess.
func Decode(file string, data []byte) (_ *Document, notes []string) {
	text, encoding := input.Decode(data, "")
	if encoding.Guessed {
		notes = append(notes, input.Doubt(file, "save it as UTF-8, or start it with a line such as # encoding: windows-1251"))
	}
	return Parse(file, text), notes
}

// Parse reads one YAML document from UTF-8 text.
func Parse(file string, text []byte) *Document {
	d := &Document{File: file, root: &yaml.Node{Kind: yaml.MappingNode, Line: 1}}
	if len(text) > MaxBytes {
		d.err = input.TooLarge(file, MaxBytes)
		return d
	}
	first, second, err := load(text)
	if err != nil && (bytes.Contains(text, noBreakSpace) || bytes.Contains(text, []byte("\n\t"))) {
		first, second, err = load(spacesForTabs(bytes.ReplaceAll(text, noBreakSpace, []byte(" "))))
	}
	if len(second.Content) > 0 && second.Content[0].Tag != "!!null" {
		d.err = input.Errorf(file, second.Line, "a second YAML document starts here; keep one in a file")
	}
	switch budget := len(text) + aliasAllowance; {
	case err != nil:
		d.err = syntaxError(file, text, err)
	case len(first.Content) == 0:
		d.err = input.Errorf(file, 1, "the file is empty; it should start with version: 1")
	case !fits(first.Content[0], &budget, 0):
		d.err = input.Errorf(file, 0, "is nested past the limit of %d levels, or its aliases add more than %d values", maxDepth, aliasAllowance)
	default:
		d.root = first.Content[0]
	}
	return d
}

// load stops at once where the nesting passes its limit.
func load(text []byte) (first, second yaml.Node, _ error) {
	shallow := loaderlimits.DepthFunc(func(depth int, _ *loaderlimits.DepthContext) error {
		if depth > maxDepth {
			return errTooDeep
		}
		return nil
	})
	loader, err := yaml.NewLoader(bytes.NewReader(text), yaml.WithV3Defaults(), yaml.WithPlugin(loaderlimits.New(shallow)))
	if err == nil {
		err = loader.Load(&first)
	}
	if err == nil {
		err = loader.Load(&second)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return first, second, err
}

// spacesForTabs is for a file indented with tabs, which YAML forbids. It leaves alone one that also has lines indented with spaces.
// The library's own plugin refuses a mapping that goes on below a dash.
func spacesForTabs(text []byte) (spaced []byte) {
	if regexp.MustCompile(`(?m)^ +[^\s#]|^ +\t`).Match(text) {
		return text
	}
	for line := range bytes.Lines(text) {
		rest := bytes.TrimLeft(line, "\t")
		spaced = append(append(spaced, bytes.Repeat([]byte("  "), len(line)-len(rest))...), rest...)
	}
	return spaced
}

var errTooDeep = fmt.Errorf("it is nested past the limit of %d levels", maxDepth)

func syntaxError(file string, text []byte, err error) error {
	var load *yaml.LoadError
	if errors.As(err, &load) {
		line := load.Mark.Line
		if load.Message == errTooDeep.Error() {
			return input.Errorf(file, line, "%v", errTooDeep)
		}
		if key := unquotedExpressionKey(text, line); key != "" {
			return input.Errorf(file, line, "not valid YAML: %s has a character that YAML takes for its own; %s",
				key, quoteIt(key))
		}
		where := ""
		if start := load.ContextMark.Line; start != 0 && start != line {
			where = fmt.Sprintf(" in what starts on line %d", start)
		}
		return input.Errorf(file, line, "not valid YAML: %s%s; check brackets, quotes and indentation (spaces or tabs, but not both)", load.Message, where)
	}
	return input.Errorf(file, 0, "not valid YAML: %v", err)
}

// noBreakSpace comes with text that is copied from a page.
var noBreakSpace = []byte("\u00a0")

const maxDepth = 64

func fits(node *yaml.Node, budget *int, depth int) bool {
	if *budget--; *budget < 0 || depth > maxDepth {
		return false
	}
	if node.Alias != nil {
		return fits(node.Alias, budget, depth+1)
	}
	for _, child := range node.Content {
		if !fits(child, budget, depth+1) {
			return false
		}
	}
	return true
}

// Err returns the first error.
func (d *Document) Err() error { return d.err }

// Fail records an error from elsewhere, unless there already is one.
func (d *Document) Fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// Root is the whole document.
func (d *Document) Root() Value { return Value{doc: d, node: d.root, name: "the file", line: 1} }

// Set applies a setting such as "filtering.budget=4" or "topology.links.0.delay=5ms".
func (d *Document) Set(setting string) {
	key, text, ok := strings.Cut(setting, "=")
	if !ok || key == "" {
		d.Fail(input.Errorf("", 0, "the setting %q is not KEY=VALUE, such as filtering.strategy=none", setting))
		return
	}
	value := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	if strings.IndexAny(text, `[{"'`) == 0 {
		parsed := Parse("setting "+key, []byte(text))
		d.Fail(parsed.err)
		value = parsed.root
		forgetLines(value)
	}
	at := &d.root
	for step := range strings.SplitSeq(strings.NewReplacer("[", ".", "]", "").Replace(key), ".") {
		if at = child(at, step); at == nil {
			d.Fail(input.Errorf(d.File, 0,
				"the setting %q cannot be applied: there is no %q to go into; lists count from 0", key, step))
			return
		}
	}
	*at = value
}

func forgetLines(node *yaml.Node) {
	node.Line = 0
	for _, child := range node.Content {
		forgetLines(child)
	}
}

// child finds or makes a key or an item. It copies the parent, which an alias may share.
func child(parent **yaml.Node, step string) **yaml.Node {
	node := *resolve(*parent)
	node.Content = append([]*yaml.Node{}, node.Content...)
	*parent = &node
	if node.Kind == yaml.SequenceNode {
		if index, err := strconv.Atoi(step); err == nil && index >= 0 && index < len(node.Content) {
			return &node.Content[index]
		}
		return nil
	}
	if node.Kind != yaml.MappingNode && node.Tag != "!!null" {
		return nil
	}
	node.Kind, node.Tag = yaml.MappingNode, ""
	for i := 0; i < len(node.Content); i += 2 {
		if node.Content[i].Value == step {
			return &node.Content[i+1]
		}
	}
	node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: step}, &yaml.Node{Kind: yaml.MappingNode})
	return &node.Content[len(node.Content)-1]
}

func resolve(node *yaml.Node) *yaml.Node {
	for node.Alias != nil {
		node = node.Alias
	}
	return node
}
