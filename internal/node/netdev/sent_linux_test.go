package netdev

import (
	"strings"
	"testing"
)

const netstat = "TcpExt: A B\nTcpExt: 1 2\nIpExt: InMcastPkts OutMcastPkts InOctets\nIpExt: 3 4 5\n"

func TestTheCountOfMulticastIsFoundByName(t *testing.T) {
	if sent, err := parseMulticastSent(netstat); sent != 4 || err != nil {
		t.Errorf("got %d, %v; want 4", sent, err)
	}
}

func FuzzParseMulticastSent(f *testing.F) {
	f.Add(netstat)
	f.Add("IpExt: A\nIpExt: 1\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := parseMulticastSent(text); err == nil && !strings.Contains(text, "OutMcastPkts") {
			t.Errorf("found a count in %q", text)
		}
	})
}
