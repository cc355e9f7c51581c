package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/vm"
)

// partsOfDISPage returns what the first group of a pattern matches in docs/dis.md, which must be at least so many.
func partsOfDISPage(t *testing.T, pattern string, least int) (parts []string) {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "dis.md"))
	if err != nil {
		t.Fatal(err)
	}
	text := strings.ReplaceAll(string(page), "\r", "")
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		parts = append(parts, match[1])
	}
	if len(parts) < least {
		t.Fatalf("only %d parts of the page match %s", len(parts), pattern)
	}
	return parts
}

const yamlBlock = "(?s)```yaml\n(.*?)```"

func TestEachFilterOfTheDISPageCompilesAndCanMatch(t *testing.T) {
	t.Parallel()
	declared, err := config.Parse("dis.md", []byte(partsOfDISPage(t, yamlBlock, 1)[0]))
	if err != nil {
		t.Fatal(err)
	}
	space, _, err := declared.Spaces[0].Build()
	if err != nil {
		t.Fatal(err)
	}
	somewhere := strings.NewReplacer("$lat", "47", "$lon", "8")
	for _, expression := range partsOfDISPage(t, `(?m)^afsp .*'(.+)'$`, 9) {
		terms, err := vm.Compile(space, somewhere.Replace(expression))
		if err != nil || len(terms) == 0 {
			t.Errorf("%s: %d terms, %v", expression, len(terms), err)
		}
	}
}

func TestEachYAMLBlockOfTheDISPageLoads(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	save := func(name, text string) string {
		path := filepath.Join(folder, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	save("exercise.dislog", "0,0,0,0,0,0,0,0,7,3,25,4,0,0,0,0,0,12,0,0\n")
	for _, block := range partsOfDISPage(t, yamlBlock, 3) {
		said := output(t, "activerouter", "inspect", save("block.yaml", block))
		if strings.Contains(said, "note:") {
			t.Errorf("%s\n%s", block, said)
		}
	}
}

func TestTheDISPageShowsWhatInspectPrints(t *testing.T) {
	t.Parallel()
	said := output(t, "activerouter", "inspect", testenv.Data(t, "dis/GAZ69MultipleBlocksBase64.dislog"))
	for line := range strings.Lines(partsOfDISPage(t, "(?s)```text\n(.*?)```", 1)[0]) {
		if !strings.Contains(said, strings.TrimSpace(line)) {
			t.Errorf("the page has %q, but inspect prints:\n%s", line, said)
		}
	}
}
