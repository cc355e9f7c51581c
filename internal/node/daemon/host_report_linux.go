package daemon

import (
	"os"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/internal/proto/igmp"
)

// igmpStatePath has a line for each interface, which starts with its index and ends with its version of IGMP.
const igmpStatePath = "/proc/net/igmp"

// reportAtOnce sends the report that the kernel will send some milliseconds after a join, and reports whether it did.
// Until one has passed, a snooping switch keeps the group from this host.
func (c *client) reportAtOnce() bool {
	if !usesIGMPv3(c.link.Index) {
		return false
	}
	report := igmp.JoinReport(c.on.prefix.Addr(), c.group.Addr())
	return c.socket.Send(report.Encode(), c.link.Index) == nil
}

// usesIGMPv3 is false for an interface that has heard an older querier, which might not read a version 3 report.
func usesIGMPv3(ifindex int) bool {
	state, err := os.ReadFile(igmpStatePath)
	if err != nil {
		return false
	}
	for line := range strings.Lines(string(state)) {
		if strings.HasPrefix(line, strconv.Itoa(ifindex)+"\t") {
			return strings.HasSuffix(line, "V3\n")
		}
	}
	return false
}
