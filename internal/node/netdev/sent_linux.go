package netdev

import (
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"
)

// MulticastSent returns how many multicast packets the machine's IP stack has sent. Packet sockets and eBPF
// programs go round the stack, so what a router forwards is not among them.
func MulticastSent() (uint64, error) {
	text, err := os.ReadFile("/proc/thread-self/net/netstat")
	if err != nil {
		return 0, err
	}
	return parseMulticastSent(string(text))
}

// parseMulticastSent reads a line of names, which is followed by a line of their values.
func parseMulticastSent(text string) (uint64, error) {
	column := -1
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "IpExt:") {
			continue
		}
		fields := strings.Fields(line)
		if column >= 0 && column < len(fields) {
			return strconv.ParseUint(fields[column], 10, 64)
		}
		column = slices.Index(fields, "OutMcastPkts")
	}
	return 0, errors.New("/proc/net/netstat has no OutMcastPkts")
}
