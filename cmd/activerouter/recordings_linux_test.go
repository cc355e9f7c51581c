package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestSendReplaysALogInTimeAndRecvNamesItsPDUs(t *testing.T) {
	t.Parallel()
	host, _ := daemonlessHost(t)
	flags := []string{"--space", "air", "--iface", "eth0", "--config", example(t, "spaces.yaml")}
	// The second line's time is 2^39 ns, which is 550 s.
	const lines = "0,0,0,0,0,0,0,0,7,3,25,4,0,0,0,0,0,12,0,0\n0,0,0,-128,0,0,0,0,7,3,26,4,0,0,0,0,0,12,0,0\n"
	log := filepath.Join(t.TempDir(), "radio")
	if err := os.WriteFile(log, []byte(lines), 0o600); err != nil {
		t.Fatal(err)
	}
	recv := host.start(append([]string{"afsp", "recv"}, flags...)...).await("ready")
	start := time.Now()
	host.start(append([]string{"afsp", "send", "--capture", log, "--speedup", "1000"}, flags...)...)
	recv.await("12 bytes: PDU type 25 exercise=3 pdu=transmitter").await("PDU type 26 exercise=3 pdu=signal")
	if taken := time.Since(start); taken < 549*time.Millisecond {
		t.Errorf("the replay took only %v", taken)
	}
}
