package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// findInFile returns what a pattern's group matches in one of the project's files.
func findInFile(t *testing.T, path, pattern string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), path))
	if err != nil {
		t.Fatal(err)
	}
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		t.Fatalf("%s has nothing like %s", path, pattern)
	}
	return string(match[1])
}

// capabilitiesOfUnit returns those on the unit's first line of them, which its daemon cannot do without.
func capabilitiesOfUnit(t *testing.T, unit string) []string {
	t.Helper()
	return strings.Fields(findInFile(t, "packaging/"+unit, `(?m)^CapabilityBoundingSet=(.*)$`))
}

// limitedTo returns the start of a command line that runs as systemd would, with only these capabilities.
func limitedTo(t *testing.T, capabilities []string) []string {
	t.Helper()
	testenv.NeedTool(t, "setpriv")
	set := "-all"
	for _, capability := range capabilities {
		set += ",+" + strings.ToLower(strings.TrimPrefix(capability, "CAP_"))
	}
	return []string{"setpriv", "--no-new-privs", "--inh-caps=-all", "--bounding-set=" + set}
}

func TestTheUnitsCapabilitiesAreEnough(t *testing.T) {
	overlap(t)
	ofRouter := capabilitiesOfUnit(t, "activerouter.service")
	ofHost := capabilitiesOfUnit(t, "afsp.service")
	for flag, capabilities := range map[string][]string{
		"--datapath=userspace": {"CAP_NET_RAW"},
		"--datapath=ebpf":      ofRouter,
		"--xdp":                ofRouter,
	} {
		t.Run(flag, func(t *testing.T) {
			h := newSignallingHost(t, flag, limitedTo(t, capabilities), limitedTo(t, ofHost))
			receiver := h.simulator(4000)
			h.startSubscriber(startsWithW).await("ready")
			h.awaitFiltering(receiver, "wanted")
			h.ip("link delete eth0")
			h.plugIn("")
			h.awaitFiltering(receiver, "wanted on a new interface")

			stats := h.router.stats()
			if flag != "--datapath=userspace" && stats.FastPath == 0 {
				t.Errorf("the kernel handled nothing: %+v", stats)
			}
			if flag == "--xdp" && (stats.XDPDropped == 0 || !stats.Ports[1].XDP.Attached) {
				t.Errorf("XDP is not at work: %+v", stats)
			}
		})
	}
}

// Each daemon must fail without any one of the capabilities that its unit calls necessary.
func TestAMissingCapabilityIsNamed(t *testing.T) {
	overlap(t)
	isolate(t)
	m := newMachine(t)
	m.newHost("lan", 1, 1500)
	check := func(unit string, missing []string, command ...string) {
		t.Helper()
		isMissing := func(capability string) bool { return slices.Contains(missing, capability) }
		kept := slices.DeleteFunc(capabilitiesOfUnit(t, unit), isMissing)
		daemon := m.start(slices.Concat(limitedTo(t, kept), command, []string{"--iface", "lan", "--insecure"})...)
		defer daemon.stop(syscall.SIGTERM)
		said := daemon.line()
		named := regexp.MustCompile(`CAP_[A-Z_]+`).FindAllString(said, -1)
		if !slices.Equal(named, missing) || strings.Contains(said, "Linux") {
			t.Errorf("%v without %v said: %s", command, missing, said)
		}
	}
	for _, capability := range capabilitiesOfUnit(t, "afsp.service") {
		check("afsp.service", []string{capability}, "afsp", "daemon")
	}
	for _, flag := range []string{"--datapath=ebpf", "--xdp"} {
		for _, capability := range capabilitiesOfUnit(t, "activerouter.service") {
			check("activerouter.service", []string{capability}, "activerouter", "serve", flag)
		}
		check("activerouter.service", []string{"CAP_BPF", "CAP_NET_ADMIN", "CAP_PERFMON"}, "activerouter", "serve", flag)
	}
}
