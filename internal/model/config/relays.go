package config

import (
	"math"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// RelaySourcePort is the UDP source port of all that a relay sends.
const RelaySourcePort = 15165

// A Relay joins the broadcasts on a router's port to a space's group.
type Relay struct {
	Port  string `json:"port"`
	Space string `json:"space"`
	// UDPPort is that of the broadcasts. It is the group's where the file gives none.
	UDPPort uint16         `json:"udp_port"`
	Group   netip.AddrPort `json:"-"`
	// Line is where the file names the port.
	Line int `json:"-"`
}

func readRelays(list yamlin.Value, compiler *receiverCompiler, groups datapath.Groups) []Relay {
	var relays []Relay
	for _, item := range list.List() {
		m := item.Map("port", "space", "udp_port")
		port := m.Get("port").Required("eth1")
		relay := Relay{Port: Name(port), Line: port.Line()}
		space := readRoutedSpace(m.Get("space").Required("air"), compiler, groups, "relay")
		if space == nil {
			return nil
		}
		relay.Space = space.Name
		relay.Group = space.Group
		relay.UDPPort = uint16(m.Get("udp_port").Int(int(space.Group.Port()), 1, math.MaxUint16))
		checkRelay(relay, relays, port)
		relays = append(relays, relay)
	}
	return relays
}

// checkRelay refuses a relay that would make a datagram arrive twice, or in the wrong space.
func checkRelay(relay Relay, earlier []Relay, at yamlin.Value) {
	if relay.UDPPort == RelaySourcePort {
		at.Fail("relays use the UDP port %d themselves; choose another udp_port", RelaySourcePort)
	}
	for _, other := range earlier {
		switch {
		case other.Port != relay.Port:
		case other.Space == relay.Space:
			at.Fail("line %d already relays the space %q on %s; remove one", other.Line, relay.Space, relay.Port)
		case other.UDPPort == relay.UDPPort:
			at.Fail("line %d already relays the UDP port %d on %s; give one of the two another udp_port",
				other.Line, relay.UDPPort, relay.Port)
		}
	}
}

// CompileRelays returns a filter for each relay, which has the relay's port and admits the whole group.
func (c *Config) CompileRelays(ports []string) ([]signal.PortFilter, error) {
	var filters []signal.PortFilter
	compiler := newReceiverCompiler(c.Spaces, nil)
	for _, relay := range c.Relays {
		port := slices.Index(ports, relay.Port)
		if port < 0 {
			return nil, c.unknownPort(Mention{Name: relay.Port, Line: relay.Line}, ports)
		}
		space, err := compiler.findSpace(relay.Space)
		if err != nil {
			return nil, err
		}
		terms, err := compiler.compile(space, Receiver{Filter: "true"})
		if err != nil {
			return nil, err
		}
		filters = append(filters, signal.PortFilter{Port: port, Group: space.Group, Layout: space.layout, Terms: terms})
	}
	return filters, nil
}
