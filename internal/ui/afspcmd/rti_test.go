package afspcmd

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBadFlagsOfTheRTIGetClearErrors(t *testing.T) {
	folder := t.TempDir()
	empty := filepath.Join(folder, "empty")
	if err := os.WriteFile(empty, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	// An RTI that wrongly takes its flags stops at once.
	ended, end := context.WithCancel(t.Context())
	end()
	for flag, words := range map[string]string{
		"--resume-time=0s":                     "--resume-time of more than zero",
		"--patience=-1s":                       "--patience of zero or more",
		"--groups=0":                           "--groups",
		"--first-group=10.0.0.1:4000":          "--first-group such as",
		"--first-group=239.255.255.255:4000":   "a lower --first-group",
		"--grouping=best":                      "grid",
		"--passwords=" + empty:                 "has no password",
		"--passwords=" + folder + "/passwords": folder + "/passwords",
		"--config=" + folder + "/config":       folder + "/config",
		"--listen-tls=127.0.0.1:0":             "--tls-cert",
	} {
		command := New()
		command.SetArgs([]string{"rti", "--listen=127.0.0.1:0", flag})
		command.SetOut(io.Discard)
		command.SetErr(io.Discard)
		if err := command.ExecuteContext(ended); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s gave %v; want an error with %q", flag, err, words)
		}
	}
}
