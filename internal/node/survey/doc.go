// Package survey looks at a machine as a site's gateway, for "init --site" and "doctor --config". It changes nothing.
//
// Start with machine_linux.go, which lists the interfaces. check_linux.go holds a config against them, and
// probe_linux.go asks who is on a tunnel.
package survey

import "net/netip"

// An Interface is one of the machine's, as it is now.
type Interface struct {
	Name     string
	AltNames []string
	Index    int
	MTU      int
	IsUp     bool
	// IsEthernet says that it has broadcasts. A VPN's tap device is a tunnel too.
	IsEthernet bool
	IsTunnel   bool
	Addresses  []netip.Prefix
	// Beyond has the destinations that are routed by it, other than its own subnets and peers.
	Beyond []netip.Prefix
}

// A Severity says how much a Finding matters.
type Severity string

// Only a Problem keeps a site from working.
const (
	OK      Severity = "ok"
	Warning Severity = "warning"
	Problem Severity = "problem"
)

// A Finding is the outcome of one check.
type Finding struct {
	Check    string   `json:"check"`
	Port     string   `json:"port,omitempty"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	// Fix is empty only if the Severity is OK.
	Fix string `json:"fix,omitempty"`
}
