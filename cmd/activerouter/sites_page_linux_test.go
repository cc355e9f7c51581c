package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/model/config"
)

const (
	sitesPage = "docs/sites.md"
	theLaptop = "the laptop"
)

// machinesOfPlace has the namespaces that the first line of a block names.
var machinesOfPlace = map[string][]string{
	theLaptop:                  {theLaptop},
	"west":                     {"west"},
	"east":                     {"east"},
	"west-pc":                  {"west-pc"},
	"east-pc":                  {"east-pc"},
	"each gateway":             {"west", "east"},
	"each simulator's machine": {"west-pc", "east-pc"},
}

// A readersLaptop has its own network, /run and processes, so that a page's commands touch nothing else.
type readersLaptop struct {
	t      *testing.T
	holder *job
	folder string
	// terminal is a file that takes all that the commands print, also from the background.
	terminal *os.File
}

func newReadersLaptop(t *testing.T) *readersLaptop {
	t.Helper()
	testenv.NeedRoot(t)
	for tool := range strings.FieldsSeq("unshare nsenter wg-quick wireguard-go openvpn openssl python3 socat curl") {
		testenv.NeedTool(t, tool)
	}
	terminal, err := os.OpenFile(filepath.Join(t.TempDir(), "terminal"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	laptop := &readersLaptop{t: t, folder: t.TempDir(), terminal: terminal}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(laptop.printed())
		}
		_ = terminal.Close()
	})
	// When the holder is killed, so is every process in its PID namespace.
	laptop.holder = start(t, "unshare", "--mount", "--net", "--pid", "--kill-child", "--mount-proc", "bash", "-c",
		"mount -t tmpfs tmpfs /run && ip link set lo up && echo ready && read").await("ready")
	return laptop
}

func (l *readersLaptop) command(machine, script string) *exec.Cmd {
	namespaces := fmt.Sprintf("/proc/%d/ns/", l.holder.Process.Pid)
	args := []string{"--mount=" + namespaces + "mnt", "--net=" + namespaces + "net"}
	args = append(args, "--pid="+namespaces+"pid_for_children", "env", "--chdir="+l.folder)
	if machine != theLaptop {
		args = append(args, "ip", "netns", "exec", machine)
	}
	return exec.Command("nsenter", append(args, "bash", "-e", "-o", "pipefail", "-c", script)...)
}

func (l *readersLaptop) run(machine, script string) {
	l.t.Helper()
	command := l.command(machine, script)
	command.Stdout = l.terminal
	command.Stderr = l.terminal
	if err := command.Run(); err != nil {
		l.t.Fatalf("on %s: %v\n%s", machine, err, script)
	}
}

func (l *readersLaptop) printed() string {
	l.t.Helper()
	text, err := os.ReadFile(l.terminal.Name())
	if err != nil {
		l.t.Fatal(err)
	}
	return string(text)
}

// awaitLines waits until each line has been printed, after the first so many bytes.
func (l *readersLaptop) awaitLines(after int, lines string) {
	l.t.Helper()
	for line := range strings.Lines(lines) {
		want := strings.TrimSpace(line)
		eventually(l.t, fmt.Sprintf("%q", want), func() bool { return strings.Contains(l.printed()[after:], want) })
	}
}

// followBlock runs a block where its first line says, and waits for what the page says that it prints.
func (l *readersLaptop) followBlock(script, prints string) {
	l.t.Helper()
	heading, commands, _ := strings.Cut(script, "\n")
	machines := machinesOfPlace[strings.TrimPrefix(heading, "# on ")]
	if machines == nil {
		l.t.Fatalf("this block does not say where it runs:\n%s", script)
	}
	if packages, installs := strings.CutPrefix(commands, "apt-get install "); installs {
		checkThatCIInstalls(l.t, strings.Fields(packages))
		return
	}
	for _, machine := range machines {
		before := len(l.printed())
		l.run(machine, script)
		l.awaitLines(before, prints)
	}
}

func checkThatCIInstalls(t *testing.T, packages []string) {
	t.Helper()
	installed := regexp.MustCompile(`(?m)^packages=\((.*)\)$`).FindStringSubmatch(readDoc(t, ".ci/run"))[1]
	for _, name := range packages {
		if !strings.Contains(" "+installed+" ", " "+name+" ") {
			t.Errorf(".ci/run does not install %s", name)
		}
	}
}

func TestEveryCommandOfTheSitesPageWorks(t *testing.T) {
	t.Parallel()
	laptop := newReadersLaptop(t)
	blocks := commandBlock.FindAllStringSubmatch(readDoc(t, sitesPage), -1)
	steps, clearing := blocks[:len(blocks)-1], blocks[len(blocks)-1]
	for _, block := range steps {
		laptop.followBlock(block[1], block[2])
	}

	// The page says these things in its prose.
	laptop.awaitLines(0, "site 2 hears tower\nsite 1 hears later")
	if strings.Contains(laptop.printed(), "site 1 hears far") {
		t.Error("the west heard the far entity")
	}
	page, err := laptop.command(theLaptop, "curl --silent --fail --noproxy '*' http://127.0.0.1:9465").Output()
	if !strings.Contains(string(page), "<title>") {
		t.Errorf("the live page: %v\n%.200s", err, page)
	}

	laptop.followBlock(clearing[1], clearing[2])
	laptop.run(theLaptop, `test -z "$(ip netns list)"`)
}

func TestEachYAMLBlockOfTheSitesPageFitsTheWestsConfig(t *testing.T) {
	t.Parallel()
	const west = `interfaces: [lan, to-east]
spaces: [{name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}]
`
	blocks := regexp.MustCompile(yamlBlock).FindAllStringSubmatch(readDoc(t, sitesPage), -1)
	if len(blocks) == 0 {
		t.Fatal("the page has no YAML")
	}
	for _, block := range blocks {
		if _, err := config.Parse(sitesPage, []byte(west+block[1])); err != nil {
			t.Errorf("%v\n%s", err, block[1])
		}
	}
}
