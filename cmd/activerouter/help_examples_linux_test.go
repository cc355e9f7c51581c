package main

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/testbed"
)

// helpLinesNotRun gives the reason for each help example that is not run, by a part of its line.
var helpLinesNotRun = map[string]string{
	"activerouter bench ":    "a benchmark takes the whole machine for minutes; each has a test at a small size",
	"afsp rti --coordinator": "it needs a coordinator on another machine",
}

// helpLinesThatLast gives, for each example that runs until it is stopped, what it prints once it works.
var helpLinesThatLast = map[string]string{
	"activerouter serve ":   "msg=routing",
	"activerouter lab top ": "r1",
	"activerouter lab web ": "http://",
	"afsp daemon ":          "msg=signalling",
	"afsp recv ":            "ready",
	"afsp relay ":           "ready",
	"afsp subscribe ":       "ready",
	"afsp rti":              "ready",
}

// inputFile finds the files that a line reads, which must exist even if the line is not run.
var inputFile = regexp.MustCompile(`--(?:trace|topology|config|pcap) (\S+)`)

func lookUpHelpLine(table map[string]string, line string) (value string, found bool) {
	for part, value := range table {
		if strings.Contains(line, part) {
			return value, true
		}
	}
	return "", false
}

// A helpReader types examples into a shell, in an empty folder of a machine that has nothing else on it.
type helpReader struct {
	t       *testing.T
	machine machine
	// router is at the far end of eth0.
	router machine
	// otherSite is at the far end of wg0.
	otherSite machine
	folder    string
}

// needsInterfaces finds the examples that use the machine's interfaces.
var needsInterfaces = regexp.MustCompile(`--iface|--site|(?m:^ *(sudo )?afsp (send|recv|subscribe|relay|status))`)

func newHelpReader(t *testing.T, example string) helpReader {
	t.Helper()
	isolate(t)
	r := helpReader{t: t, machine: newMachine(t), folder: t.TempDir()}
	if needsInterfaces.MatchString(example) {
		const mtu = 1500
		r.router = r.machine
		r.machine = r.router.newHost("lan", 0, mtu)
		r.machine.newHost("eth1", 1, mtu)
		r.machine.newHost("eth2", 2, mtu)
		r.otherSite = newMachine(t)
		near := tunEnd{machine: r.machine, name: "wg0", address: "10.8.0.1", beyond: []string{"10.7.0.0/24"}}
		joinByTun(near, tunEnd{machine: r.otherSite, name: "wg0", address: "10.8.0.2"}, false)
	}
	r.machine.ip("link set up dev lo")
	return r
}

// shell leaves out sudo, since the test is root already.
func (r helpReader) shell(line string) []string {
	return []string{"bash", "-c", "cd " + r.folder + " && " + strings.TrimPrefix(line, "sudo ")}
}

func (r helpReader) run(line string) {
	r.t.Helper()
	r.machine.run(r.shell(line)...)
}

func (r helpReader) start(line, sign string) *job {
	r.t.Helper()
	return r.machine.start(r.shell("exec " + strings.TrimPrefix(line, "sudo "))...).await(sign)
}

// prepare starts the lab or the daemons that a line talks to.
func (r helpReader) prepare(line string) {
	r.t.Helper()
	isAboutLab := strings.Contains(line, " first") && !strings.Contains(line, "lab up")
	if isAboutLab && !strings.Contains(r.machine.run("activerouter", "lab", "list"), "first") {
		// Another folder keeps the lab's files from standing in for those that this example must make.
		elsewhere := r
		elsewhere.folder = r.t.TempDir()
		elsewhere.follow(helpOf(r.t, "activerouter lab up"))
	}
	if strings.Contains(line, "doctor --config site.yaml") {
		r.startOtherSite()
	}
	daemonsClients := []string{"afsp send", "afsp recv", "afsp subscribe", "afsp relay", "afsp status"}
	asksDaemon := slices.ContainsFunc(daemonsClients, func(client string) bool {
		return strings.HasPrefix(strings.TrimPrefix(line, "sudo "), client)
	})
	if asksDaemon && commandOf(r.t, "nsenter", "--net="+r.machine.path(), "afsp", "status").Run() != nil {
		r.startHostAndRouter()
	}
}

// startOtherSite runs a router with the key that the reader has made.
func (r helpReader) startOtherSite() {
	r.t.Helper()
	keys := "version: 1\nkeys: [{id: 1, role: router, file: " + filepath.Join(r.folder, siteKeyName) + "}]"
	config := writeFile(r.t, r.t.TempDir(), "other.yaml", keys)
	router := r.otherSite.start("activerouter", "serve", "--config", config, "--iface", "wg0").await("msg=routing")
	r.t.Cleanup(func() { router.stop(syscall.SIGTERM) })
}

// startHostAndRouter uses the checkout's config, so that it puts no file in the reader's folder.
func (r helpReader) startHostAndRouter() {
	r.t.Helper()
	router := r.router.start("activerouter", "serve", "--insecure", "--iface", "lan").await("msg=routing")
	r.t.Cleanup(func() { router.stop(syscall.SIGTERM) })
	host := r.machine.start("afsp", "daemon", "--insecure", "--iface", "eth0", "--config", example(r.t, "spaces.yaml"))
	r.t.Cleanup(func() { host.stop(syscall.SIGTERM) })
	host.await("msg=signalling")
}

// follow runs each line of one command's example.
func (r helpReader) follow(lines []string) {
	r.t.Helper()
	for _, line := range lines {
		if reason, isLeftOut := lookUpHelpLine(helpLinesNotRun, line); isLeftOut {
			r.t.Logf("not run, as %s: %s", reason, line)
			for _, input := range inputFile.FindAllStringSubmatch(line, -1) {
				r.run("test -f " + input[1])
			}
			continue
		}
		r.prepare(line)
		if sign, lasts := lookUpHelpLine(helpLinesThatLast, line); lasts {
			r.start(line, sign).stop(syscall.SIGTERM)
		} else {
			r.run(line)
		}
	}
}

func helpLines(command *cobra.Command) (lines []string) {
	for line := range strings.Lines(command.Example) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines
}

func helpOf(t *testing.T, path string) []string {
	t.Helper()
	for _, command := range allCommands() {
		if command.CommandPath() == path {
			return helpLines(command)
		}
	}
	t.Fatal("there is no command ", path)
	return nil
}

func TestEveryHelpExampleRunsAsPrintedInAnEmptyFolder(t *testing.T) {
	overlap(t)
	testenv.NeedTool(t, "tshark")
	for _, command := range allCommands() {
		t.Run(command.CommandPath(), func(t *testing.T) {
			overlap(t)
			r := newHelpReader(t, command.Example)
			if strings.Contains(command.Example, " first") {
				// The example itself may have removed the lab.
				t.Cleanup(func() { _ = commandOf(t, "activerouter", "lab", "down", "first").Run() })
			}
			r.follow(helpLines(command))
		})
	}
}

func TestInitWritesTheWholeFolderOfExamples(t *testing.T) {
	t.Parallel()
	testenv.NeedTool(t, "diff")
	folder := t.TempDir()
	output(t, "activerouter", "init", "--example", "all", folder)
	output(t, "diff", "-r", "--exclude", "examples.go", folder, example(t, ""))
}

func TestReplayRunsOnWhatIsShipped(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	output(t, "activerouter", "init", "--example", "replay", folder)
	report := decoded[testbed.Report](t, "activerouter", "run", filepath.Join(folder, "replay.yaml"))
	if len(report.Receivers) == 0 {
		t.Fatal("there are no receivers")
	}
	for _, r := range report.Receivers {
		if r.Wanted == 0 || r.Deliveries != (testbed.Deliveries{Wanted: r.Wanted, Delivered: r.Wanted}) {
			t.Errorf("%+v", r)
		}
	}
}
