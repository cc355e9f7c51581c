package bpf

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// socketsReadMergedPackets reports whether a packet socket can describe a merged UDP packet.
// Before Linux 6.2 reading one fails, so a program must not hand it up to be classified.
func socketsReadMergedPackets() bool {
	const firstMajor, firstMinor = 6, 2
	var system unix.Utsname
	if unix.Uname(&system) != nil {
		return false
	}
	var major, minor int
	if _, err := fmt.Sscanf(unix.ByteSliceToString(system.Release[:]), "%d.%d", &major, &minor); err != nil {
		return false
	}
	return major > firstMajor || major == firstMajor && minor >= firstMinor
}
