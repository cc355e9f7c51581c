package emu_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/emu"
)

func TestCapturesInMemoryAreThoseThatARunWrites(t *testing.T) {
	const text = `
version: 1
topology: {routers: [r1], hosts: [source, sink], links: [{each: [source, sink], to: r1}]}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: source, space: s, generate: {rate: 10, duration: 4s}}]
receivers: [{host: sink, space: s, filter: "x < 50"}]
`
	s, err := scenario.Parse("test.yaml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	if _, err := emu.Run(t.Context(), s, emu.Options{CaptureFolder: folder}); err != nil {
		t.Fatal(err)
	}
	_, captures, err := emu.RunCaptured(t.Context(), s, 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	for link := range s.Network.Links {
		written, err := os.ReadFile(filepath.Join(folder, s.Network.FileName(link)+".pcap"))
		if err != nil || !bytes.Equal(written, captures[link]) {
			t.Errorf("link %d has other bytes in memory than in its file: %v", link, err)
		}
	}
	if _, _, err := emu.RunCaptured(t.Context(), s, len(captures[0])); !errors.Is(err, emu.ErrCapturesFull) {
		t.Errorf("with room for one link of two, the error is %v", err)
	}
}
