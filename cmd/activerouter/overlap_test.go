package main

import (
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

// runFolderVariable tells the commands where their sockets and labs are.
const runFolderVariable = "ACTIVEROUTER_RUN_DIR"

// A testValues holds a value for a test and all its subtests.
type testValues[Value any] struct {
	byName sync.Map
}

// set lasts until the test ends.
func (v *testValues[Value]) set(t *testing.T, value Value) {
	v.byName.Store(t.Name(), value)
	t.Cleanup(func() { v.byName.Delete(t.Name()) })
}

// get returns the value of the test or of its nearest parent that has one, or else zero.
func (v *testValues[Value]) get(t *testing.T) (value Value) {
	name := t.Name()
	for end := len(name); end > 0; end = strings.LastIndex(name[:end], "/") {
		if found, ok := v.byName.Load(name[:end]); ok {
			value, _ = found.(Value)
			break
		}
	}
	return value
}

var (
	runFolders  testValues[string]
	overlapping testValues[bool]
)

// overlap is t.Parallel for a test that calls isolate. It suits one that mostly waits, and measures no time or rate.
// Its run folder is not in this process's environment, so it must make its commands with commandOf.
func overlap(t *testing.T) {
	t.Parallel()
	overlapping.set(t, true)
}

// runFolder is the folder that isolate gave to a test or its parent.
func runFolder(t *testing.T) string { return runFolders.get(t) }

// commandOf returns a command that uses a test's run folder.
func commandOf(t *testing.T, args ...string) *exec.Cmd {
	return inRunFolder(t, exec.Command(args[0], args[1:]...))
}

// inRunFolder leaves alone a command that has an environment of its own.
func inRunFolder(t *testing.T, command *exec.Cmd) *exec.Cmd {
	folder := runFolder(t)
	if folder != "" && command.Env == nil {
		command.Env = append(os.Environ(), runFolderVariable+"="+folder)
	}
	return command
}
