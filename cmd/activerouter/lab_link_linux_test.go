package main

import (
	"encoding/binary"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/run/lab"
)

// everyKindOfLink has a plain link, a plain and an impaired link in parallel, and a LAN.
const everyKindOfLink = `
topology:
  routers: [r1, r2]
  hosts: [a, b, c]
  links: [{ends: [a, r1]}, {ends: [r1, r2]}, {ends: [r1, r2], delay: 2ms}, {ends: [r2, b, c], name: office}]
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
`

func (l testLab) linkCommand(words string) []string {
	return append([]string{"activerouter", "lab", "link", l.name}, strings.Fields(words)...)
}

func (l testLab) changeLink(words string) string {
	l.t.Helper()
	return output(l.t, l.linkCommand(words)...)
}

// pingFromA returns the least round trip from a to b in milliseconds, or -1 if there was no answer.
func (l testLab) pingFromA(flags string) float64 {
	l.t.Helper()
	address := l.node("b").Addresses[0].Addr().String()
	args := slices.Concat([]string{"ping", "-n", "-i", "0.01"}, strings.Fields(flags), []string{address})
	said, _ := commandOf(l.t, l.in("a", args...)...).CombinedOutput()
	found := regexp.MustCompile(`mdev = ([0-9.]+)/`).FindSubmatch(said)
	if found == nil {
		return -1
	}
	least, _ := strconv.ParseFloat(string(found[1]), 64)
	return least
}

func TestPingSeesEachChangeOfALink(t *testing.T) {
	overlap(t)
	testenv.NeedTool(t, "ping")
	testenv.NeedTool(t, "nft")
	upWith(t, everyKindOfLink, func(t *testing.T, l testLab) {
		const (
			answered   = "-c 1 -W 30"
			unanswered = "-c 1 -W 0.2"
			large      = " -M do -s 3000"
		)
		for _, step := range []struct {
			change string
			ping   string
			// least is in milliseconds, or -1 for no answer.
			least float64
		}{
			{"a r1 --delay 20ms", answered, 40},
			{"r1 r2 --delay 30ms", answered, 100},
			{"b r2 --delay 10ms --jitter 1ms", answered, 120},
			{"a r1 --rate 100kbit", answered + " -s 1222", 320},
			{"r2 r1 --loss 100%", unanswered, -1},
			{"r1 r2 --loss 0 --mtu 4000", unanswered + large, -1},
			{"a r1 --rate none --mtu 4000", unanswered + large, -1},
			{"c b --mtu 4000", answered, 120},
		} {
			l.changeLink(step.change)
			if got := l.pingFromA(step.ping); got < step.least || step.least < 0 && got >= 0 {
				t.Fatalf("after %q, ping gives %v ms, want %v", step.change, got, step.least)
			}
		}
		// The host has learnt the old MTU of the path.
		l.run("a", "ip", "route", "flush", "cache")
		if got := l.pingFromA(answered + large); got < 120 {
			t.Errorf("a large ping gives %v ms", got)
		}
		if got := strings.Fields(l.changeLink("b c")); strings.Join(got[7:], " ") != "office up 10ms 1ms 0% none 4000" {
			t.Errorf("the LAN is shown as %v", got)
		}

		if rules := l.run("a", "nft", "list", "ruleset"); !strings.Contains(rules, "fwd to") {
			t.Errorf("a changed link has the rules:\n%s", rules)
		}
		l.changeLink("a r1 --delay 0 --mtu 1500")
		l.changeLink("b r2 --reset")
		parallel := decoded[[]lab.LinkState](t, l.linkCommand("r1 r2 --reset")...)
		want := []lab.LinkState{
			{Name: "r1-r2", Up: true, MTU: 1500},
			{Name: "r1-r2", Up: true, Delay: 0.002, MTU: 1500},
		}
		if !slices.Equal(parallel, want) {
			t.Errorf("after a reset: %+v", parallel)
		}
		eventually(t, "a quick ping", func() bool {
			got := l.pingFromA(answered)
			return got >= 0 && got < 20
		})
		for _, node := range []string{"a", "r1", "r2", "b"} {
			if rules := l.run(node, "nft", "list", "ruleset"); rules != "" {
				t.Errorf("%s still has:\n%s", node, rules)
			}
		}
		if decoded[[]lab.LinkState](t, l.linkCommand("a r1 down --delay 5ms")...)[0].Up {
			t.Error("a link that is down is shown as up")
		}
		l.changeLink("a r1 up --delay 25ms")
		if got := l.pingFromA(answered); got < 50 {
			t.Errorf("a link that changed as it came up gives %v ms", got)
		}
		for want, words := range map[string]string{
			"2 with its unit": "a r1 --delay 5",
			"2 0% to 100%":    "a r1 --loss 5",
			"2 100Mbit":       "a r1 --rate fast",
			"2 576":           "a r1 --mtu 100",
			"2 no link joins": "a r2 --delay 5ms",
		} {
			args := l.linkCommand(words)
			checkFails(t, exec.Command(args[0], args[1:]...), want)
		}
	})
}

func TestWhatARouterForwardsSeesAChangeOfItsLink(t *testing.T) {
	overlap(t)
	upWith(t, everyKindOfLink, func(t *testing.T, l testLab) {
		const (
			group = "239.1.1.1:4000"
			delay = 300 * time.Millisecond
		)
		sender := l.simulator("a", 0)
		receiver := l.simulator("b", 4000).join(group)
		start(t, l.in("b", "afsp", "subscribe", "--space", "s", "x < 1000000")...).await("ready")
		// A flow's first datagram goes through the router's process, and later ones may not.
		sender.send(group, "\x00\x00\x00\x00")
		receiver.expect("\x00\x00\x00\x00")
		l.changeLink("r2 b --delay " + delay.String())
		for _, payload := range []string{"\x00\x00\x00\x01", "\x00\x00\x00\x02"} {
			sent := time.Now()
			sender.send(group, payload)
			receiver.expect(payload)
			if took := time.Since(sent); took < delay {
				t.Errorf("a datagram took %v over a link with a delay of %v", took, delay)
			}
		}
	})
}

func TestNoDatagramIsLostOrRepeatedAsLinksChange(t *testing.T) {
	overlap(t)
	upWith(t, everyKindOfLink, func(t *testing.T, l testLab) {
		const group = "239.1.1.1:4000"
		sender := l.simulator("a", 0)
		receiver := l.simulator("b", 4000).join(group)
		start(t, l.in("b", "afsp", "subscribe", "--space", "s", "x < 1000000")...).await("ready")
		sender.send(group, "\x00\x00\x00\x00")
		receiver.expect("\x00\x00\x00\x00")

		stop := make(chan struct{})
		finished := make(chan struct{})
		go func() {
			defer close(finished)
			streamNumbers(t, sender, receiver, group, stop)
		}()
		defer func() {
			close(stop)
			<-finished
		}()
		for _, ends := range []string{"a r1", "r1 r2", "r2 b"} {
			for _, change := range []string{"--mtu 600", "--mtu 1500", "--delay 15ms", "--mtu 700", "--reset"} {
				l.changeLink(ends + " " + change)
			}
		}
	})
}

// streamNumbers keeps some numbered datagrams in flight until it is stopped, and checks that each arrives once.
// It sends one for each that arrives, so that no queue can overflow on a slow machine.
func streamNumbers(t *testing.T, sender, receiver *simulator, group string, stop <-chan struct{}) {
	const (
		window = 16
		size   = 1400
		gap    = 200 * time.Microsecond
	)
	inFlight := map[uint32]bool{}
	buffer := make([]byte, size)
	for next := uint32(1); ; time.Sleep(gap) {
		select {
		case <-stop:
			if len(inFlight) == 0 {
				t.Logf("%d datagrams arrived", next-1)
				return
			}
		default:
			for ; len(inFlight) < window; next++ {
				binary.BigEndian.PutUint32(buffer, next)
				inFlight[next] = true
				_, _ = sender.WriteTo(buffer, nil, udp(group)) // One that is not sent is missed below.
			}
		}
		_ = receiver.SetReadDeadline(time.Now().Add(patience))
		got, _, _, err := receiver.ReadFrom(buffer)
		number := binary.BigEndian.Uint32(buffer)
		if err != nil || got != size || !inFlight[number] {
			t.Errorf("got %d bytes of datagram %d, %v, while awaiting %v", got, number, err, inFlight)
			return
		}
		delete(inFlight, number)
	}
}
