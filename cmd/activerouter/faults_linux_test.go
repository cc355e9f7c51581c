package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/run/lab"
)

func TestALabOutlivesItsFaults(t *testing.T) {
	overlap(t)
	upWith(t, textSpace+`
topology:
  routers: [r1, r2, r3]
  hosts: [a, b]
  links: [{ends: [a, r1]}, {ends: [r1, r2]}, {ends: [r1, r3]}, {ends: [r2, r3]}, {ends: [r2, b]}]`, func(t *testing.T, l testLab) {
		subscriber := l.subscribe(startsWithW)
		a, b := l.simulator("a", 0), l.simulator("b", 4000).join(textGroup)
		for _, fault := range []string{"", "link r1 r2 down", "restart r3", "restart b", "link r1 r2 up", "restart r2", "restart r1", "link b r2 down; link b r2 up"} {
			for step := range strings.SplitSeq(fault, ";") {
				if words := strings.Fields(step); len(words) > 0 {
					output(t, slices.Concat([]string{"activerouter", "lab", words[0], l.name}, words[1:])...)
				}
			}
			// A datagram that nobody wants is dropped by the first router only once all is settled.
			eventually(t, "exact filtering after "+fault, func() bool {
				before := l.stats("r1").Drops.Filtered
				a.send(textGroup, "not")
				return l.stats("r1").Drops.Filtered > before && l.stats("r2").Boxes == 1
			})
			b.skipWaiting()
			a.send(textGroup, "not", "wanted after "+fault)
			b.expect("wanted after " + fault)
		}
		if status := subscriber.stop(syscall.SIGTERM); status != 0 {
			t.Errorf("the subscriber ended with %d", status)
		}
	})
}

func (s *simulator) skipWaiting() {
	for err := error(nil); err == nil; _, _, _, err = s.ReadFrom(make([]byte, 1)) {
		_ = s.SetReadDeadline(time.Now().Add(20 * time.Millisecond))
	}
}

func TestALinkIsNoFasterThanItsDelay(t *testing.T) {
	overlap(t)
	upWith(t, textSpace+`topology: {routers: [r], hosts: [a, b], links: [{ends: [a, r], delay: 60ms}, {ends: [r, b], delay: 40ms}]}`, func(t *testing.T, l testLab) {
		l.subscribe("true")
		a, b := l.simulator("a", 0), l.simulator("b", 4000).join(textGroup)
		sent := time.Now()
		a.send(textGroup, "1", "2", "3")
		if b.expect("1", "2", "3"); time.Since(sent) < 100*time.Millisecond {
			t.Errorf("they came in %v", time.Since(sent))
		}
	})
}

func TestTwoLabsIdleWithoutTheirScenario(t *testing.T) {
	overlap(t)
	isolate(t)
	folder := t.TempDir()
	path := writeFile(t, folder, "lab.yaml", `topology: {routers: [r1, r2], hosts: [a, b], links: [{ends: [a, r1]}, {ends: [r1, r2], delay: 2ms}, {ends: [r1, r2, b]}]}`)
	for _, mode := range []string{"userspace", "ebpf"} {
		output(t, "activerouter", "lab", "up", path, "--name", mode, "--mode", mode, "--pcap", filepath.Join(folder, mode))
	}
	if err := os.Remove(path); err != nil || len(decoded[[]lab.Description](t, "activerouter", "lab", "list")) != 2 {
		t.Error("two labs are not up: ", err)
	}
	time.Sleep(2 * time.Second) // for what a kernel sends by itself on a new link
	output(t, "activerouter", "lab", "down", "userspace")
	output(t, "activerouter", "lab", "down", "ebpf")
	captures, _ := filepath.Glob(filepath.Join(folder, "*", "*.pcap"))
	for _, path := range captures {
		data, _ := os.ReadFile(path)
		frames, notes, err := capture.Frames(path, data)
		if err != nil || len(notes) > 0 || len(frames) == 0 || slices.ContainsFunc(frames, func(f capture.Frame) bool { return !packet.IPv4(f.IP).IsControl() }) {
			t.Errorf("%s has %d frames, not all of them control: %v %v", path, len(frames), notes, err)
		}
	}
	if len(captures) != 6 {
		t.Errorf("the captures are %v", captures)
	}
}

func TestLabDownClearsUpAfterAKill(t *testing.T) {
	folder := isolate(t)
	path := writeFile(t, t.TempDir(), "lab.yaml", `topology: {routers: [r], hosts: h1..h20, links: [{each: h1..h20, to: r}]}`)
	for _, killAll := range []bool{false, true} {
		up := start(t, "activerouter", "lab", "up", path, "--name", "half")
		eventually(t, "some nodes to start", func() bool { return len(processesOf(folder)) > 8 })
		up.stop(syscall.SIGKILL)
		for _, pid := range processesOf(folder) {
			if killAll {
				_ = syscall.Kill(pid, syscall.SIGKILL)
			}
		}
		output(t, "activerouter", "lab", "down", "half")
	}
}

func TestTheSocketsOfAKilledLabAreCleared(t *testing.T) {
	overlap(t)
	folder := isolate(t)
	path := writeFile(t, t.TempDir(), "lab.yaml", `topology: {routers: [r], hosts: h1..h3, links: [{each: h1..h3, to: r}]}`)
	sockets := func() int {
		found, _ := filepath.Glob(filepath.Join(folder, "*.sock"))
		return len(found)
	}
	// The second lab takes the name of the first, which nobody took down.
	for range 2 {
		output(t, "activerouter", "lab", "up", path, "--name", "killed")
		if count := sockets(); count != 4 {
			t.Errorf("a lab of 4 nodes has %d sockets", count)
		}
		// All stop first, so that none can clear up after another.
		pids := processesOf(folder)
		for _, sig := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGKILL} {
			for _, pid := range pids {
				_ = syscall.Kill(pid, sig)
			}
		}
		eventually(t, "the lab to die", func() bool {
			lock, err := os.Open(filepath.Join(folder, "labs", "killed"))
			if err != nil {
				t.Fatal(err)
			}
			defer lock.Close()
			return syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
		})
	}
	output(t, "activerouter", "lab", "down", "killed")
	if count := sockets(); count != 0 {
		t.Errorf("%d sockets outlived their lab", count)
	}
}

// asNobody runs this binary with no privilege.
func asNobody(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	const nobody = 65534
	binary, err := os.Open("/proc/self/exe")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = binary.Close() })
	return &exec.Cmd{
		Path: "/proc/self/fd/3", Args: append([]string{"activerouter"}, args...), ExtraFiles: []*os.File{binary}, Dir: "/",
		SysProcAttr: &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}},
	}
}

func TestUserspaceNeedsNoRoot(t *testing.T) {
	folder := isolate(t)
	testenv.NeedTool(t, "nsenter")
	path := writeFile(t, folder, "lab.yaml", twoSendersAndALAN)
	defer os.RemoveAll(path)
	if err := os.Chmod(folder, 0o777); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", "/usr/bin:/bin")
	for _, step := range []struct {
		want string
		args []string
	}{
		{"userspace  works\nebpf       does not work: this needs root", []string{"doctor"}},
		{"is up", []string{"lab", "up", path, "--name", "mine"}},
		{"", []string{"lab", "link", "mine", "a", "r", "--delay", "1ms", "--mtu", "1400"}},
		{"x=5", []string{"lab", "exec", "mine", "b", "--", "sh", "-c",
			"activerouter lab exec mine a -- afsp send --space s x=5 --count 200 --rate 10 >/dev/null 2>&1 & afsp recv --space s --count 1 --timeout 20s 'x < 9'"}},
		{"", []string{"lab", "restart", "mine", "r"}},
		{"", []string{"lab", "down", "mine"}},
	} {
		if said, err := asNobody(t, step.args...).CombinedOutput(); err != nil || !strings.Contains(string(said), step.want) {
			t.Errorf("%v: %v: %s", step.args, err, said)
		}
	}
}
