package audit

import (
	"bytes"
	"maps"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/emu"
)

// The source sends ten datagrams a second, from 1 s to 11 s, and the sink wants them all. r2 must fragment each one.
const chain = `
version: 1
topology:
  routers: [r1, r2, aside]
  hosts: [source, sink]
  links: [{ends: [source, r1]}, {ends: [r1, r2]}, {ends: [r2, sink], mtu: 576}, {ends: [r1, aside]}]
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: source, space: s, generate: {rate: 10, duration: 10s, size: 1000}}]
receivers: [{host: sink, space: s, filter: "x < 1000"}]
`

const (
	sourceLink = iota
	middleLink
	sinkLink
)

const (
	sends = 100
	// chosen is the datagram that the tests tamper with. It is sent at 8 s.
	chosen = 70
)

func play(t testing.TB, settings ...string) (*scenario.Scenario, [][]byte) {
	t.Helper()
	s, err := scenario.Parse("test.yaml", []byte(chain), settings)
	if err != nil {
		t.Fatal(err)
	}
	const room = 1 << 24
	_, captures, err := emu.RunCaptured(t.Context(), s, room)
	if err != nil {
		t.Fatal(err)
	}
	return s, captures
}

// tamper rewrites a capture. edit may change each frame of the chosen datagram, and says how many copies to write.
func tamper(t *testing.T, capture []byte, edit func(ip *layers.IPv4) int) []byte {
	t.Helper()
	reader, err := pcapgo.NewReader(bytes.NewReader(capture))
	if err != nil {
		t.Fatal(err)
	}
	var edited bytes.Buffer
	writer := pcapgo.NewWriterNanos(&edited)
	if err := writer.WriteFileHeader(reader.Snaplen(), reader.LinkType()); err != nil {
		t.Fatal(err)
	}
	for p := range gopacket.NewPacketSource(reader, reader.LinkType(), gopacket.WithNoCopy(true)).Packets() {
		copies := 1
		if ip := p.NetworkLayer().(*layers.IPv4); ip.Protocol == layers.IPProtocolUDP && ip.Id == chosen {
			copies = edit(ip)
		}
		for range copies {
			if err := writer.WritePacket(p.Metadata().CaptureInfo, p.Data()); err != nil {
				t.Fatal(err)
			}
		}
	}
	return edited.Bytes()
}

func cut(*layers.IPv4) int { return 0 }

func mustAudit(t *testing.T, s *scenario.Scenario, captures [][]byte) *Account {
	t.Helper()
	account, err := Run(s, captures)
	if err != nil {
		t.Fatal(err)
	}
	return account
}

func TestASoundRunIsCountedExactly(t *testing.T) {
	s, captures := play(t)
	account := mustAudit(t, s, captures)
	sink := account.Receivers[0]
	if sink.Wanted != sends || sink.Delivered != (Range{sends, sends}) {
		t.Errorf("the sink's account is %+v", sink)
	}
	if sink.Missed.Most+sink.Duplicates.Most+account.Looped > 0 {
		t.Errorf("the account is %+v", account)
	}
}

func TestAMissNeedsAReasonAtItsOwnPlaceAndTime(t *testing.T) {
	const impaired = "events=[{at: 0s, control: {repeat: 1%, ends: "
	for _, c := range []struct {
		name    string
		setting string
		want    Reason
	}{
		{"no event", "events=[]", Unexplained},
		{"a restart ahead", "events=[{at: 7.05s, restart: r2}]", Fault},
		{"a restart too long ago", "events=[{at: 6.95s, restart: r2}]", Unexplained},
		{"a restart afterward", "events=[{at: 8.05s, restart: r2}]", Unexplained},
		{"a restart off the path", "events=[{at: 7.55s, restart: aside}]", Unexplained},
		{"a restart of the sender", "events=[{at: 7.55s, restart: source}]", Unexplained},
		{"a link off the path", "events=[{at: 7.55s, link_down: [r1, aside]}]", Unexplained},
		{"a link ahead", "events=[{at: 7.51s, link_down: [r2, sink]}, {at: 7.52s, link_up: [r2, sink]}]", Fault},
		{"no route", "events=[{at: 7.95s, link_down: [r2, sink]}, {at: 8.01s, link_up: [r2, sink]}]", NoRoute},
		{"a leave in flight", "events=[{at: 8.001s, leave: {host: sink, space: s}}]", Settling},
		{"a change that still wants it", "events=[{at: 7.5s, change: {host: sink, space: s}}]", Unexplained},
		{"loss on its last link", "topology.links.1.loss=0.001%", Loss},
		{"loss on a link that it passed", "topology.links.0.loss=0.001%", Unexplained},
		{"control ahead", impaired + "[r1, r2]}}, {at: 3.1s, control: {}}]", Control},
		{"control too long ago", impaired + "[r1, r2]}}, {at: 2.9s, control: {}}]", Unexplained},
		{"control off the path", impaired + "[r1, aside]}}]", Unexplained},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, captures := play(t, c.setting)
			captures[sinkLink] = tamper(t, captures[sinkLink], cut)
			account := mustAudit(t, s, captures)
			if got := account.Receivers[0].MissedBy; got[c.want] == 0 || c.want != Unexplained && got[Unexplained] > 0 {
				t.Errorf("the misses are %v, want one that is %s", got, c.want)
			}
		})
	}
}

func TestAMissIsFollowedToTheLastLinkThatHadAllOfIt(t *testing.T) {
	s, captures := play(t)
	captures[sinkLink] = tamper(t, captures[sinkLink], func(ip *layers.IPv4) int {
		// Two copies of the first fragment do not make up for the second.
		if ip.FragOffset == 0 {
			return 2
		}
		return 0
	})
	for _, lastLink := range []string{"r1-r2", "source-r1"} {
		sink := mustAudit(t, s, captures).Receivers[0]
		if !maps.Equal(sink.MissedBy, map[Reason]int{Unexplained: 1}) || sink.Missed != (Range{1, 1}) {
			t.Errorf("the sink's account is %+v", sink)
		}
		if want := "datagram 70, sent by source at 8s, was last seen on " + lastLink; sink.FirstUnexplained != want {
			t.Errorf("the miss is %q, want %q", sink.FirstUnexplained, want)
		}
		captures[middleLink] = tamper(t, captures[middleLink], cut)
	}
}

func TestALostReportExcusesOnlyAMemberThatDependsOnIGMP(t *testing.T) {
	const lostJoin = "events=[{at: 0s, control: {loss: 100%, ends: [r2, sink]}}, {at: 22s, control: {}}, " +
		"{at: 20s, join: {host: sink, space: s"
	const longer = "senders.0.generate.duration=30s"
	s, captures := play(t, "receivers=[]", longer, lostJoin+"}}]")
	if got := mustAudit(t, s, captures).Receivers[0].MissedBy; got[LostReport] == 0 || got[Unexplained] > 0 {
		t.Errorf("with no filter, the misses are %v", got)
	}
	// The same captures are no excuse for a receiver whose filter is also a join.
	withFilter, _ := play(t, "receivers=[]", longer, lostJoin+", filter: x < 1000}}]")
	if got := mustAudit(t, withFilter, captures).Receivers[0].MissedBy; got[LostReport] > 0 || got[Unexplained] == 0 {
		t.Errorf("with a filter, the misses are %v", got)
	}
}

func TestADuplicateAndALoopAreSeen(t *testing.T) {
	s, captures := play(t, "topology.links.2.mtu=1500")
	captures[sinkLink] = tamper(t, captures[sinkLink], func(ip *layers.IPv4) int {
		const ttlOffset = 8
		ip.Contents[ttlOffset] = firstTTL - 4
		return 2
	})
	account := mustAudit(t, s, captures)
	sink := account.Receivers[0]
	if sink.Duplicates != (Range{1, 1}) || sink.LastDuplicate != s.Sends[chosen].At || account.Looped != 1 {
		t.Errorf("the account is %+v", account)
	}
}

func TestCapturesThatContradictTheScenarioAreRefused(t *testing.T) {
	corrupt := func(ip *layers.IPv4) int {
		ip.Payload[len(ip.Payload)-1]++
		return 1
	}
	renumber := func(ip *layers.IPv4) int {
		const idOffset = 4
		ip.Contents[idOffset]++
		return 1
	}
	for want, edit := range map[string]func(*layers.IPv4) int{
		"datagram 70 is not on its sender's link": cut,
		"datagram 70 has other bytes":             corrupt,
		"that the scenario does not send":         renumber,
	} {
		s, captures := play(t)
		captures[sourceLink] = tamper(t, captures[sourceLink], edit)
		if _, err := Run(s, captures); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

func FuzzCapture(f *testing.F) {
	s, captures := play(f, "senders.0.generate.duration=200ms")
	f.Add(captures[sinkLink])
	f.Fuzz(func(t *testing.T, capture []byte) {
		captures[sinkLink] = capture
		account, err := Run(s, captures)
		if err == nil && account.Receivers[0].Delivered.Most > len(s.Sends) {
			t.Errorf("more arrived than was sent: %+v", account)
		}
	})
}
