package capture

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/ip4defrag"
	"github.com/gopacket/gopacket/layers"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// century bounds a datagram's time, so that sums of times cannot overflow.
const century = 100 * 365 * 24 * time.Hour

// Datagrams returns the UDP payloads of a capture or a log, whose kind it tells by content. They are those sent to
// a port, or to any if it is zero. The notes count what was left out.
func Datagrams(file string, data []byte, port uint16) (datagrams []traffic.Datagram, notes []string, err error) {
	switch {
	case isBarePDUs(data):
		return nil, nil, input.Errorf(file, 0,
			"seems to hold bare DIS PDUs with no times, as an open-dis log in ENCODING_BINARY does; %s", recordAgain)
	case isPcap(data) || !isLog(data):
		return readPcap(file, data, port)
	}
	datagrams, notes, err = readLog(file, input.Text(data))
	if port != 0 {
		notes = append(notes, "an open-dis log has no UDP ports, so every datagram is taken")
	}
	return datagrams, notes, err
}

// readPcap is Datagrams for pcap and pcapng. It joins fragments.
func readPcap(file string, data []byte, port uint16) (datagrams []traffic.Datagram, notes []string, err error) {
	frames, notes, err := Frames(file, data)
	parts := joiner{fragments: ip4defrag.NewIPv4Defragmenter(), partial: map[fragmentKey]bool{}}
	var cutOff, notUDP, otherPort int
	for _, frame := range frames {
		p, err := packet.Parse(frame.IP)
		if err != nil {
			cutOff++
			continue
		}
		if p.Protocol() != packet.ProtoUDP {
			notUDP++
			continue
		}
		body := p.Body()
		if p.IsFragment() {
			if body = parts.add(p, frame.At); body == nil {
				continue
			}
		}
		switch to, payload, ok := packet.ParseUDP(body); {
		case !ok || len(payload) > packet.MaxPayload:
			cutOff++
		case port != 0 && to != port:
			otherPort++
		default:
			datagrams = append(datagrams, traffic.Datagram{At: max(-century, min(frame.At.Sub(frames[0].At), century)), Payload: payload})
		}
	}
	note := func(count int, what string) {
		if count > 0 {
			notes = append(notes, fmt.Sprint(count, " ", what))
		}
	}
	note(cutOff, "packets are cut off or malformed")
	note(notUDP, "packets are not UDP")
	note(otherPort, "datagrams go to another port")
	note(len(parts.partial), "datagrams lack a fragment")

	return traffic.FromZero(datagrams), notes, err
}

// A joiner reassembles datagrams, and remembers those that it could not.
type joiner struct {
	fragments *ip4defrag.IPv4Defragmenter
	partial   map[fragmentKey]bool
}

type fragmentKey struct {
	from, to netip.Addr
	id       uint16
}

func (j *joiner) add(p packet.IPv4, at time.Time) (body []byte) {
	const reassemblyTime = 30 * time.Second
	key := fragmentKey{from: p.Source(), to: p.Destination(), id: p.ID()}
	j.partial[key] = true
	j.fragments.DiscardOlderThan(at.Add(-reassemblyTime))
	var fragment layers.IPv4
	if fragment.DecodeFromBytes(p, gopacket.NilDecodeFeedback) != nil {
		return nil
	}
	whole, err := j.fragments.DefragIPv4WithTimestamp(&fragment, at)
	if whole == nil || err != nil {
		return nil
	}
	delete(j.partial, key)
	return whole.Payload
}
