package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/survey"
)

// An initedSite is a machine with a LAN, an uplink and a tunnel, and the folder for its config and key.
type initedSite struct {
	machine
	folder string
}

func newInitedSites(t *testing.T) (a, b initedSite) {
	t.Helper()
	testenv.NeedRoot(t)
	t.Parallel()
	a = initedSite{machine: newMachine(t), folder: t.TempDir()}
	b = initedSite{machine: newMachine(t), folder: t.TempDir()}
	a.newHost("uplink", 3, 1500)
	a.ip("route add default via 10.9.3.2")
	a.newHost("lan", 1, 1500)
	b.newHost("lan", 2, 1500)
	joinByTun(tunEnd{a.machine, "vpn", "172.16.0.1", []string{"10.9.2.0/24"}},
		tunEnd{b.machine, "vpn", "172.16.0.2", []string{"10.9.1.0/24"}}, false)
	a.expectStatus(0, `Guessed that "lan"`, "init", "--site")
	return a, b
}

// expectStatus runs activerouter in the site's folder, and returns its standard output.
func (s initedSite) expectStatus(status int, text string, args ...string) []byte {
	s.t.Helper()
	command := exec.Command("activerouter", args...)
	command.Dir = s.folder
	var complaints strings.Builder
	command.Stderr = &complaints
	var printed []byte
	_ = s.Do(func() (err error) {
		printed, err = command.Output()
		return err
	})
	said := string(printed) + complaints.String()
	if got := command.ProcessState.ExitCode(); got != status || !strings.Contains(said, text) {
		s.t.Fatalf("%v: got status %d, want %d and %q:\n%s", args, got, status, text, said)
	}
	return printed
}

func (s initedSite) doctor(status int, text string) {
	s.t.Helper()
	var findings []survey.Finding
	printed := s.expectStatus(status, text, "doctor", "--config", "site.yaml", "--socket", "s", "--json")
	if err := json.Unmarshal(printed, &findings); err != nil {
		s.t.Fatal(err)
	}
	for _, f := range findings {
		if (f.Fix == "") != (f.Severity == survey.OK) {
			s.t.Errorf("a fix goes with each fault, and nothing else: %+v", f)
		}
	}
}

func (s initedSite) serve() servedRouter {
	s.t.Helper()
	socket := filepath.Join(s.folder, "s")
	serve := s.start("activerouter", "serve", "--config", filepath.Join(s.folder, "site.yaml"), "--socket", socket)
	s.t.Cleanup(func() { serve.stop(syscall.SIGTERM) })
	return servedRouter{job: serve.await("relaying"), socket: socket}
}

func (s initedSite) read(name string) string {
	s.t.Helper()
	text, err := os.ReadFile(filepath.Join(s.folder, name))
	if err != nil {
		s.t.Fatal(err)
	}
	return string(text)
}

func TestSitesFromInitPassTheDoctor(t *testing.T) {
	a, b := newInitedSites(t)
	writeFile(t, b.folder, "site.key", a.read("site.key"))
	b.expectStatus(0, "Kept the key", "init", "--site")
	b.expectStatus(2, "exists", "init", "--site")
	far := b.serve()
	a.doctor(0, "172.16.0.2 answers")
	eventually(t, "the probe's goodbye", func() bool { return len(far.stats().Ports[1].Routers) == 0 })

	near := a.serve()
	eventually(t, "the neighbour", near.hasStarted)
	a.doctor(0, "172.16.0.2 answers")
	a.expectStatus(1, "a daemon is signalling here", "doctor", "--config", "site.yaml", "--socket", "elsewhere")
	a.ip("route del 10.9.2.0/24", "link set dev vpn mtu 500")
	a.doctor(1, "ip route add")
	a.doctor(1, "its MTU is 500")

	text := strings.Replace(a.read("site.yaml"), `{port: "lan", space: air}`, `{port: vpn, space: air}`, 1)
	writeFile(t, a.folder, "site.yaml", text)
	const refusal = "site.yaml:23: vpn is a tunnel"
	near.reload(refusal)
	if said := near.show("filters"); !strings.Contains(said, "relaying the broadcasts of lan") {
		t.Errorf("the old relay has gone: %s", said)
	}
	a.expectStatus(2, refusal, "serve", "--config", "site.yaml", "--socket", "other")
	a.expectStatus(2, refusal, "doctor", "--config", "site.yaml")
}

func TestTheDoctorNamesAWrongKey(t *testing.T) {
	a, b := newInitedSites(t)
	b.expectStatus(0, "Made a key", "init", "--site")
	b.serve()
	a.doctor(1, "172.16.0.2 answers, but with a wrong key")
}

func TestTheDoctorNamesASilentTunnel(t *testing.T) {
	a, _ := newInitedSites(t)
	a.doctor(1, "no neighbour answers")
}
