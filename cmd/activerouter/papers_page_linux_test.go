package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/run/emu/partition"
)

// smallBenchVariable is read only by the test binary, which also serves as the activerouter on the PATH.
const smallBenchVariable = "ACTIVEROUTER_TEST_SMALL_BENCH"

func init() { bench.Small = os.Getenv(smallBenchVariable) != "" }

// A paperCommand is a kind of command on the papers' page.
type paperCommand struct {
	// words tell it from the others.
	words string
	// smaller has the flags that shrink it, beyond what bench.Small does.
	smaller string
	// prints is a pattern for the result that the page quotes.
	prints string
}

var paperCommands = []paperCommand{
	// One case stands in for the part's five, which TestBenchForwardChecksEachRouter runs.
	{"bench forward --part paper", "--rounds 1 --window 5ms --boxes 10", `(?m)^10 uniform 2-D +ebpf +\d`},
	{"bench simplify --trace", "", `(?m)^switzerland\S+ +anywhere +16 +\d+ +\d+ +-?\d+%`},
	{"bench simplify", "", `14 random boxes into 4: \d`},
	{"regions.yaml", "", `(?m)^merge .* 256 .*\ncooperative .* 36 `},
	{"bench ddm", "", `(?s)online in 18, .* weights in 30\n.*online in 12, .* weights in 28\n`},
	{"bench memory --figure 1", "", `(?m)^1 .* Nix, RA, NFT +\S+ +\S+ +\d+`},
	{"bench memory --figure 2", "", `(?m)^2 .*\d +RA, NFT +\S+ +\S+ +\d+`},
	{"bench memory --figure 3,4", "", `(?ms)^3 .*^4 `},
	{"bench emu --part levels", "", `dense, 500 routers +[1-9]`},
	{
		"srm.yaml", "--seeds 2 --set senders.0.generate.duration=500ms",
		`(?ms)RECOVERY DELAY +DUPLICATE REQUESTS +DUPLICATE REPAIRS.*^90 +session `,
	},
	{"bench parallel --part weights", "", `(?s)random weights +[1-9].*uneven, full weights +\d`},
}

func listPaperCommands(t *testing.T) (lines []string) {
	t.Helper()
	for _, block := range commandBlock.FindAllStringSubmatch(readDoc(t, "docs/papers.md"), -1) {
		lines = append(lines, shellCommand.FindAllString(block[1], -1)...)
	}
	return lines
}

func TestEveryCommandOfThePapersPageRunsAtASmallSize(t *testing.T) {
	testenv.NeedTool(t, "gpmetis")
	spareCalibration(t)
	unused := slices.Clone(paperCommands)
	for _, line := range listPaperCommands(t) {
		if strings.Contains(line, "go test ") {
			checkNamedTestExists(t, line)
			continue
		}
		at := slices.IndexFunc(paperCommands, func(c paperCommand) bool { return strings.Contains(line, c.words) })
		if at < 0 {
			t.Fatalf("add %q to paperCommands", line)
		}
		command := paperCommands[at]
		unused = slices.DeleteFunc(unused, func(c paperCommand) bool { return c == command })
		t.Run(command.words, func(t *testing.T) { runPaperCommand(t, line, command) })
	}
	if len(unused) > 0 {
		t.Errorf("the page has no command for %v", unused)
	}
}

// spareCalibration gives the test a cache of its own with the usual costs, so that partitioning measures none.
func spareCalibration(t *testing.T) {
	t.Helper()
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	usual, _ := partition.SavedCosts()
	_, err := usual.Save()
	if err != nil {
		t.Fatal(err)
	}
}

// runPaperCommand runs a line of the page outside the checkout, beside a copy of the examples.
func runPaperCommand(t *testing.T, line string, command paperCommand) {
	t.Helper()
	line, needsRoot := strings.CutPrefix(line, "sudo ")
	if needsRoot {
		isolate(t)
	}
	if strings.Contains(line, "--trace") {
		line = strings.NewReplacer(
			"SHIPS.csv", testenv.Data(t, "traces/NYHarbor_2020_06_30_first_hour.csv"),
			"AIRCRAFT.csv", testenv.Data(t, "traces/switzerland_adsb_2018-08-01_11h.csv"),
		).Replace(line)
	}
	folder := t.TempDir()
	output(t, "env", "--chdir", folder, "activerouter", "init", "--example", "all", "examples")
	words := strings.Fields(line + " " + command.smaller)
	printed := output(t, append([]string{"env", "--chdir", folder, smallBenchVariable + "=1"}, words...)...)
	if !regexp.MustCompile(command.prints).MatchString(printed) {
		t.Errorf("%s prints nothing like %s:\n%s", line, command.prints, printed)
	}
}

// checkNamedTestExists is enough for a go test command, since its package runs the same code at a small size.
func checkNamedTestExists(t *testing.T, line string) {
	t.Helper()
	found := regexp.MustCompile(`go test (\S+) -v -run (\w+)`).FindStringSubmatch(line)
	if found == nil {
		t.Fatalf("%q names no package and test", line)
	}
	files, _ := filepath.Glob(filepath.Join(testenv.Root(t), found[1], "*_test.go"))
	var source strings.Builder
	for _, file := range files {
		source.WriteString(readDoc(t, filepath.Join(found[1], filepath.Base(file))))
	}
	if !regexp.MustCompile(`(?m)^func Test\w*` + found[2]).MatchString(source.String()) {
		t.Errorf("%s has no test %s", found[1], found[2])
	}
}
