package main

import (
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/run/lab"
)

// record is 12 bytes of text. Its first four are the plane's x.
func record(key string, number int) string { return fmt.Sprintf("%s%07d\n", key, number) }

func TestOrdinaryProgramsGetExactlyWhatMatches(t *testing.T) {
	overlap(t)
	testenv.NeedTool(t, "socat")
	inBothModes(t, example(t, "plane.yaml"), func(t *testing.T, l testLab) {
		const want, skip = 0x77616e74, "skip" // "want"
		start(t, l.in("tower", "afsp", "subscribe", "--space", "plane", fmt.Sprint("x == ", want))...).await("ready")
		receiver := start(t, l.in("tower", "socat", "-d", "-d", "-u", "UDP4-RECV:4000,ip-add-membership=239.1.1.1:eth0", "-")...).await("starting data transfer")
		send := func(from, to int) {
			sender := start(t, l.in("radar", "socat", "-u", "-b", "12", "-", "UDP4-DATAGRAM:239.1.1.1:4000,ip-multicast-ttl=16")...)
			for number := from; number < to; number++ {
				_, _ = io.WriteString(sender.stdin, record("want", number)+record(skip, number))
			}
			if _ = sender.stdin.Close(); sender.Wait() != nil {
				t.Fatal("socat could not send")
			}
			for number := from; number < to; number++ {
				got := receiver.line()
				for strings.Contains(got, "socat[") {
					got = receiver.line()
				}
				if got+"\n" != record("want", number) {
					t.Fatalf("datagram %d is %q", number, got)
				}
			}
		}
		stats := l.stats
		send(0, 50)
		eventually(t, "the filter to reach the first router", func() bool { return stats("r1").Boxes == 1 && stats("r1").Forwarded+stats("r1").Drops.Filtered == 100 })
		before := stats("r1")
		send(50, 100)
		eventually(t, "the first router to drop the rest", func() bool { return stats("r1").Drops.Filtered == before.Drops.Filtered+50 })
		if inKernel := stats("r1").InUserspace == before.InUserspace; inKernel != (l.name == "ebpf") {
			t.Errorf("a known flow's datagrams stayed in the kernel: %v", inKernel)
		}
	})
}

func TestCommandsWorkInALab(t *testing.T) {
	overlap(t)
	inBothModes(t, example(t, "plane.yaml"), func(t *testing.T, l testLab) {
		receiver := start(t, l.in("tower", "afsp", "recv", "--space", "plane", "--count", "2", "x >= 10 && x < 20")...).await("ready")
		if status := decoded[ctl.HostStatus](t, l.in("tower", "afsp", "status")...); len(status.Subscriptions) != 1 || !status.Subscriptions[0].InForce {
			t.Errorf("%+v", status)
		}
		l.run("radar", "afsp", "send", "--space", "plane", "x=9")
		l.run("radar", "afsp", "send", "--space", "plane", "x=10", "y=-0.5")
		receiver.await("12 bytes: x=10 y=-0.5")
		for command, want := range map[string]string{"routes": "239.1.1.1  eth0", "filters": "x >= 10 && x <= 19", "stats": "1 boxes, 2 planes"} {
			if got := l.run("r2", "activerouter", "show", command); !strings.Contains(got, want) {
				t.Errorf("show %s:\n%s", command, got)
			}
		}
		// A killed subscriber's filter goes with it.
		receiver.stop(syscall.SIGKILL)
		eventually(t, "the filter to go", func() bool {
			return decoded[router.Stats](t, l.in("r1", "activerouter", "show", "stats")...).Boxes == 0
		})

		if labs := decoded[[]lab.Description](t, "activerouter", "lab", "list"); len(labs) != 1 || len(labs[0].Nodes) != 5 {
			t.Errorf("%+v", labs)
		}
		for want, args := range map[string][]string{
			"7 ":                      l.in("tower", "sh", "-c", "exit 7"),
			"127 not found":           l.in("tower", "no-such-program"),
			"2 mean \"tower\"":        l.in("towre", "true"),
			"2 mean \"plane\"":        l.in("tower", "afsp", "subscribe", "--space", "plain", "true"),
			"2 column 5: unknown":     l.in("tower", "afsp", "subscribe", "--space", "plane", "1 < xx"),
			"2 whole number":          l.in("tower", "afsp", "send", "--space", "plane", "x=-1"),
			"1 0 of 1 datagrams":      l.in("tower", "afsp", "recv", "--space", "plane", "--count", "1", "--timeout", "10ms"),
			"2 no link joins":         {"activerouter", "lab", "link", l.name, "r1", "tower", "down"},
			"2 up or down":            {"activerouter", "lab", "link", l.name, "r1", "r2", "off"},
			"2 not one of":            {"activerouter", "lab", "restart", l.name, "r3"},
			"2 --insecure":            l.in("r1", "activerouter", "serve", "--iface", "eth0"),
			"2 there is no key":       l.in("tower", "afsp", "daemon", "--iface", "eth0"),
			"1 is up already":         {"activerouter", "lab", "up", example(t, "plane.yaml"), "--name", l.name},
			"2 no interface \"eth7\"": l.in("r1", "activerouter", "serve", "--iface", "eth7"),
		} {
			checkFails(t, exec.Command(args[0], args[1:]...), want)
		}
		// lab down ends this one.
		if err := commandOf(t, l.in("logger", "sh", "-c", "sleep 600 &")...).Run(); err != nil {
			t.Error(err)
		}
	})
}

// checkFails wants an exit status, a space, and a part of the message.
func checkFails(t *testing.T, command *exec.Cmd, want string) {
	t.Helper()
	said, _ := inRunFolder(t, command).CombinedOutput()
	if status, message, _ := strings.Cut(want, " "); fmt.Sprint(command.ProcessState.ExitCode()) != status || !strings.Contains(string(said), message) {
		t.Errorf("%v: %v: %s\nwant %s", command.Args, command.ProcessState, said, want)
	}
}

func TestMalformedPacketsAreCountedAndStopNothing(t *testing.T) {
	overlap(t)
	testenv.NeedTool(t, "socat")
	inBothModes(t, example(t, "plane.yaml"), func(t *testing.T, l testLab) {
		for _, protocol := range []string{"2", "46", "103"} {
			l.run("radar", "sh", "-c", "echo rubbish here | socat -u - IP4-SENDTO:224.0.0.2:"+protocol)
		}
		eventually(t, "three to be counted", func() bool {
			return decoded[router.Stats](t, l.in("r1", "activerouter", "show", "stats")...).Drops.Malformed == 3
		})
		receiver := start(t, l.in("tower", "afsp", "recv", "--space", "plane", "true")...).await("ready")
		l.run("radar", "afsp", "send", "--space", "plane", "x=3")
		receiver.await("x=3")
	})
}

func TestWiresharkReadsOurControlMessages(t *testing.T) {
	isolate(t)
	testenv.NeedTool(t, "tshark")
	folder := t.TempDir()
	// A cycle, a LAN with two ways onto it, and a receiver that comes and goes.
	output(t, "activerouter", "run", example(t, "plane.yaml"), "--mode", "userspace", "--pcap", folder, "--set", "duration=2s",
		"--set", "topology.routers=[r1, r2, r3]",
		"--set", "topology.links=[{ends: [radar, r1]}, {ends: [r1, r2]}, {ends: [r1, r3]}, {ends: [r2, r3, tower]}, {ends: [r2, logger]}]",
		"--set", "events=[{at: 300ms, leave: {host: logger, space: plane}}, {at: 600ms, join: {host: logger, space: plane, filter: x > 1}}]")
	captures, _ := filepath.Glob(filepath.Join(folder, "*.pcap"))
	merged := filepath.Join(folder, "all")
	output(t, append([]string{"mergecap", "-w", merged}, captures...)...)
	tshark := func(args ...string) string {
		return output(t, append([]string{"tshark", "-r", merged, "-o", "ip.check_checksum:TRUE"}, args...)...)
	}
	if bad := tshark("-Y", "!udp && (_ws.malformed || _ws.expert.severity >= warning || !(igmp || pim || rsvp))"); bad != "" {
		t.Errorf("tshark objects to:\n%s", bad)
	}
	kinds := strings.Split(tshark("-T", "fields", "-E", "separator=;", "-e", "igmp.type", "-e", "igmp.checksum.status", "-e", "pim.type", "-e", "pim.cksum.status", "-e", "rsvp.msg"), "\n")
	for name, kind := range map[string]string{
		"query": "0x11;1;;;", "report": "0x22;1;;;", "PIM hello": ";;0;1;", "prune": ";;3;1;", "assert": ";;5;1;",
		"Path": ";;;;1", "Resv": ";;;;2", "ResvTear": ";;;;6", "ResvConf": ";;;;7", "Ack": ";;;;13", "Hello": ";;;;20",
	} {
		if !slices.Contains(kinds, kind) {
			t.Errorf("no %s with a good checksum among %v", name, slices.Compact(slices.Sorted(slices.Values(kinds))))
		}
	}
	details := tshark("-Y", "rsvp", "-O", "rsvp")
	if sums := strings.Count(details, "Message Checksum:"); sums == 0 || sums != strings.Count(details, "[correct]") {
		t.Errorf("of %d RSVP checksums, %d are correct", sums, strings.Count(details, "[correct]"))
	}
}

func TestAnInterruptedRunLeavesNothing(t *testing.T) {
	overlap(t)
	folder := isolate(t)
	run := start(t, "activerouter", "run", example(t, "plane.yaml"), "--mode", "ebpf", "--set", "duration=1h").await("sending")
	if running := len(processesOf(folder)); running != 6 {
		t.Errorf("%d processes are running", running)
	}
	if status := run.stop(syscall.SIGINT); status != 1 || len(processesOf(folder)) > 0 {
		t.Errorf("exit status %d, with processes %v left", status, processesOf(folder))
	}
	// Even with no chance to clean up, as isolate checks.
	start(t, "activerouter", "run", example(t, "plane.yaml"), "--mode", "userspace", "--set", "duration=1h").await("sending").stop(syscall.SIGKILL)
}

func TestLiveModesSayWhatTheyNeed(t *testing.T) {
	isolate(t)
	checkFails(t, asNobody(t, "demo", "--mode", "ebpf"), "1 use sudo, or --mode emu")
	checkFails(t, asNobody(t, "bench", "forward", "--boxes", "1"), "0 ebpf: skipped: this needs root")
	checkFails(t, asNobody(t, "bench", "signal"), "0 ebpf: skipped: this needs root")
}
