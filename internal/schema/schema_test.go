package schema_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v4"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/schema"
	"github.com/activerouter/activerouter/internal/ui/starter"
)

func compile(t *testing.T, text []byte) *jsonschema.Schema {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err == nil {
		err = compiler.AddResource("schema.json", document)
	}
	if err != nil {
		t.Fatal(err)
	}
	return compiler.MustCompile("schema.json")
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func validate(s *jsonschema.Schema, text []byte) error {
	var parsed map[string]any
	if err := yaml.Unmarshal(text, &parsed); err != nil {
		return err
	}
	encoded, _ := json.Marshal(parsed)
	value, _ := jsonschema.UnmarshalJSON(bytes.NewReader(encoded))
	return s.Validate(value)
}

func TestWhatWeShipIsValid(t *testing.T) {
	root, scenarios, configs := testenv.Root(t), compile(t, schema.Scenario), compile(t, schema.Config)
	for _, pattern := range []string{"examples/*.yaml", "api/*/*.yaml", "cmd/*/*.yaml", "packaging/*.yaml"} {
		paths, _ := filepath.Glob(filepath.Join(root, pattern))
		for _, path := range paths {
			text, own := read(t, path), scenarios
			if !bytes.Contains(text, []byte("topology:")) {
				own = configs
			}
			if err := validate(own, text); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
	for _, trace := range []string{"", filepath.Join(root, "examples", "points.csv")} {
		text, err := starter.Write("first.yaml", starter.Sources{Trace: trace})
		if err != nil || validate(scenarios, text) != nil || !bytes.Contains(schema.Scenario, []byte(schema.URL)) {
			t.Errorf("init: %v, %v", err, validate(scenarios, text))
		}
	}
	for _, wrong := range []string{"{}", "{topology: {}, seeds: 1}", "{topology: {}, duration: 5}", "{topology: {links: [{delay: 1ms}]}}", "{topology: {}, events: [{at: 1s}]}"} {
		if _, err := scenario.Parse("f", []byte(wrong), nil); err == nil || validate(scenarios, []byte(wrong)) == nil {
			t.Errorf("%s is taken", wrong)
		}
	}
}

// A probe tries every word of the loaders' source, and of the schema, at each place in some samples.
type probe struct {
	words []string
	load  func(text []byte) error
	// taken has the keys or the choices that the loader takes, for each part of the schema.
	taken map[*jsonschema.Schema]map[string]bool
}

func wordsOf(t *testing.T, schemaText []byte) []string {
	t.Helper()
	text := slices.Clone(schemaText)
	for _, folder := range []string{"model/scenario", "model/config", "model/trace", "match/grouping", "proto/signal"} {
		paths, _ := filepath.Glob(filepath.Join("..", folder, "*.go"))
		for _, path := range paths {
			text = append(text, read(t, path)...)
		}
	}
	var words []string
	for _, found := range regexp.MustCompile(`"([a-z][a-z0-9_/-]*)"`).FindAllSubmatch(text, -1) {
		words = append(words, string(found[1]))
	}
	return slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(words))), func(word string) bool { return word == "null" })
}

// branch follows references, and picks the alternative of a node's kind.
func branch(s *jsonschema.Schema, node *yaml.Node) *jsonschema.Schema {
	switch {
	case s.Ref != nil:
		return branch(s.Ref, node)
	case len(s.AnyOf) > 0 && node.Kind == yaml.SequenceNode:
		return s.AnyOf[1]
	case len(s.AnyOf) > 0:
		return branch(s.AnyOf[0], node)
	}
	return s
}

// try marks each word, unless the loader then refuses it in so many words.
func (p *probe) try(root *yaml.Node, s *jsonschema.Schema, place *yaml.Node, refusals ...string) {
	if p.taken[s] == nil {
		p.taken[s] = map[string]bool{}
	}
	was := place.Value
	place.Value = "PROBED"
	text, _ := yaml.Marshal(root)
	for _, word := range p.words {
		if !p.taken[s][word] {
			said := fmt.Sprint(p.load(bytes.Replace(text, []byte("PROBED"), []byte(word), 1)))
			if !slices.ContainsFunc(refusals, func(refusal string) bool { return strings.Contains(said, strings.ReplaceAll(refusal, "WORD", word)) }) {
				p.taken[s][word] = true
			}
		}
	}
	place.Value = was
}

// walk tries each part of the schema once for each set of keys that it has in a sample.
func (p *probe) walk(root, node *yaml.Node, s *jsonschema.Schema, tried map[string]bool) {
	s = branch(s, node)
	var keys []string
	for i, child := range node.Content {
		if node.Kind == yaml.SequenceNode {
			p.walk(root, child, s.Items2020, tried)
		} else if i%2 == 1 && s.Properties[node.Content[i-1].Value] != nil {
			keys = append(keys, node.Content[i-1].Value)
			p.walk(root, child, s.Properties[node.Content[i-1].Value], tried)
		}
	}
	switch place := fmt.Sprint(s.Location, keys); {
	case tried[place]:
	case s.Enum != nil:
		tried[place] = true
		p.try(root, s, node, `cannot be "WORD"`, `type "WORD"`)
	case s.Properties != nil:
		tried[place] = true
		key := &yaml.Node{Kind: yaml.ScalarNode}
		node.Content = append(node.Content, key, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Value: "null"})
		p.try(root, s, key, `unknown key "WORD"`)
		node.Content = node.Content[:len(node.Content)-2]
	}
}

func (p *probe) compare(t *testing.T, s *jsonschema.Schema) {
	t.Helper()
	allowed, below := slices.Sorted(maps.Keys(s.Properties)), append(slices.Collect(maps.Values(s.Properties)), s.Ref, s.Items2020)
	for i := 0; s.Enum != nil && i < len(s.Enum.Values); i++ {
		allowed = append(allowed, fmt.Sprint(s.Enum.Values[i]))
	}
	if slices.Sort(allowed); !slices.Equal(allowed, slices.Sorted(maps.Keys(p.taken[s]))) {
		t.Errorf("%s allows %v, and the loader takes %v", s.Location, allowed, slices.Sorted(maps.Keys(p.taken[s])))
	}
	for _, part := range append(below, s.AnyOf...) {
		if part != nil {
			p.compare(t, part)
		}
	}
}

func check(t *testing.T, schemaText []byte, load func([]byte) error, samples ...[]byte) {
	t.Helper()
	s, p, tried := compile(t, schemaText), &probe{words: wordsOf(t, schemaText), load: load, taken: map[*jsonschema.Schema]map[string]bool{}}, map[string]bool{}
	for _, sample := range samples {
		var root yaml.Node
		if err := cmp.Or(yaml.Unmarshal(sample, &root), load(sample)); err != nil {
			t.Fatal(err)
		}
		p.walk(&root, root.Content[0], s, tried)
	}
	p.compare(t, s)
}

func TestTheScenarioSchemaHasTheLoadersKeysAndChoices(t *testing.T) {
	t.Parallel()
	folder := filepath.Join(testenv.Root(t), "api", "v1")
	samples := [][]byte{read(t, filepath.Join(folder, "generated.yaml")), read(t, filepath.Join(folder, "scenario.yaml"))}
	for _, generator := range []string{"tree, depth: 2", "waxman, routers: 2", "grid, rows: 1", "fat_tree, k: 2"} {
		samples = append(samples, fmt.Appendf(nil, "topology: {generate: {kind: %s}}", generator))
	}
	const everyPDU = "{name: a, group: '239.1.1.1:1', layout: dis, pdus: all, fragments: filter}"
	samples = append(samples, []byte("{topology: {routers: [r]}, spaces: ["+everyPDU+"]}"))
	const twoRouters = "topology: {routers: [a, b], links: [{ends: [a, b]}]}"
	samples = append(samples, []byte("{"+twoRouters+", events: [{at: 1s, link: {ends: [a, b], loss: 1%}}]}"))
	check(t, schema.Scenario, func(text []byte) error {
		_, err := scenario.Parse(filepath.Join(folder, "probe.yaml"), text, nil)
		return err
	}, samples...)
}

func TestTheConfigSchemaHasTheLoadersKeysAndChoices(t *testing.T) {
	t.Parallel()
	folder := filepath.Join(testenv.Root(t), "api", "v1")
	receivers := []byte("{spaces: [{name: a, group: '239.1.1.1:1', layout: dis, pdus: all, fragments: filter}], " +
		"interfaces: [eth1], relays: [{port: eth1, space: a, udp_port: 2}], " +
		"receivers: [{port: eth1, space: a, follow: local, filter: x > 1}]}")
	check(t, schema.Config, func(text []byte) error {
		_, err := config.Parse(filepath.Join(folder, "probe.yaml"), text)
		return err
	}, read(t, filepath.Join(folder, "config.yaml")), receivers)
}
