package report

import (
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

func TestOnlyTheSenderThatFellBehindIsWarnedOf(t *testing.T) {
	const text = `
version: 1
topology: {routers: [r], hosts: [slow, prompt], links: [{each: [slow, prompt], to: r}]}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: [slow, prompt], space: s, start: 0s, generate: {rate: 1, duration: 5s}}]
`
	s, err := scenario.Parse("test.yaml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	l := ledger.NewLive(s)
	for id, send := range s.Sends {
		l.Sent(id, send.At)
		if send.Sender == 0 {
			l.Sent(id, 4*send.At)
		}
	}
	r := New(s, l, EBPF, true)
	if want := []Sender{{"slow", "s", 1, 0.25, true}, {"prompt", "s", 1, 1, false}}; !slices.Equal(r.Senders, want) {
		t.Errorf("got %v, want %v", r.Senders, want)
	}
	if got := Warnings(r); len(got) != 1 || !strings.HasPrefix(got[0], "slow fell behind") {
		t.Errorf("got the warnings %q", got)
	}
}
