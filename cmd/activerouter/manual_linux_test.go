package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

var (
	// A block of text after one of commands has lines that they print.
	commandBlock = regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?")
	shellCommand = regexp.MustCompile(`(?m)^.*<<'EOF'\n(?s:.*?)\nEOF$|^.+$`)
)

func readDoc(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// follow runs every command of a page in a folder, as a reader would.
func follow(t *testing.T, page, folder string) {
	t.Helper()
	var waiting []*job
	for _, block := range commandBlock.FindAllStringSubmatch(readDoc(t, page), -1) {
		var printed string
		for _, line := range shellCommand.FindAllString(block[1], -1) {
			bare, _, _ := strings.Cut(line, "  #")
			switch bare = strings.TrimSpace(bare); {
			case strings.HasPrefix(bare, "go run "):
				printed += output(t, "sh", "-c", "cd "+testenv.Root(t)+" && "+bare)
			case strings.HasPrefix(bare, "go "):
				if !strings.Contains(readDoc(t, ".ci/run")+readDoc(t, ".ci/packages"), bare) {
					t.Errorf("no script in .ci runs %q", bare)
				}
			case strings.HasSuffix(bare, "&"):
				waiting = append(waiting, start(t, "sh", "-c", "cd "+folder+" && exec "+strings.TrimSuffix(bare, "&")).await("ready"))
			default:
				printed += output(t, "sh", "-c", "cd "+folder+" && "+line)
			}
		}
		for want := range strings.Lines(block[2]) {
			if want = strings.TrimSpace(want); strings.Contains(printed, want) {
				continue
			} else if len(waiting) == 0 || printed != "" {
				t.Fatalf("%s says that this prints %q:\n%s\nIt prints:\n%s", page, want, block[1], printed)
			}
			waiting[len(waiting)-1].await(want)
		}
	}
}

func TestEveryCommandOfTheTutorialAndTheREADMEWorks(t *testing.T) {
	isolate(t)
	testenv.NeedTool(t, "tshark")
	t.Cleanup(func() { _ = exec.Command("activerouter", "lab", "down", "first").Run() }) // after a failure, it may be up
	tutorial, readme := t.TempDir(), t.TempDir()
	follow(t, "docs/tutorial.md", tutorial)
	trace, err := os.ReadFile(filepath.Join(tutorial, "flights.csv"))
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, readme, "flights.csv", string(trace))
	follow(t, "README.md", readme)
}

// anchorOf is the name by which GitHub lets a link lead to a heading.
func anchorOf(heading string) string {
	words := strings.ToLower(strings.Trim(heading, "# "))
	return strings.ReplaceAll(regexp.MustCompile(`[^\pL\pN _-]`).ReplaceAllString(words, ""), " ", "-")
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	root := testenv.Root(t)
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		name, _ := filepath.Rel(root, page)
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(readDoc(t, name), -1) {
			target := filepath.Join(filepath.Dir(name), cmp.Or(link[1], filepath.Base(name)))
			if _, err := os.Stat(filepath.Join(root, target)); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if link[2] != "" && !slices.ContainsFunc(strings.Split(readDoc(t, target), "\n"), func(line string) bool {
				return strings.HasPrefix(line, "#") && anchorOf(line) == link[2]
			}) {
				t.Errorf("%s: %s has no heading %s", name, target, link[2])
			}
		}
	}
}

func TestTheArchitectureNamesFunctionsWhereTheyAre(t *testing.T) {
	mention := regexp.MustCompile("`(\\w+)` in \\[[^]]+\\]\\(\\.\\./([^)]+)\\)")
	mentions := mention.FindAllStringSubmatch(readDoc(t, "docs/architecture.md"), -1)
	if len(mentions) < 20 {
		t.Fatalf("the page names only %d functions", len(mentions))
	}
	for _, found := range mentions {
		function, file := found[1], found[2]
		definition := regexp.MustCompile(`(?m)^(func|static|int|__noinline)( [^{]*)? \*?` + function + `\(`)
		if !definition.MatchString(readDoc(t, file)) {
			t.Errorf("%s does not define %s", file, function)
		}
	}
}
