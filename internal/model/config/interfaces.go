package config

import (
	"slices"
	"strings"
	"unicode"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/files/yamlin"
)

// A Mention is a place where the file names an interface.
type Mention struct {
	Name string
	Line int
}

// readInterfaces reads the list under the key interfaces.
func (c *Config) readInterfaces(list yamlin.Value) {
	for _, item := range list.OneOrList() {
		name := Name(item)
		switch {
		case strings.ContainsFunc(name, unicode.IsSpace):
			item.Fail("no interface can be named %.64q; write a list, such as [eth0, wg0]", name)
		case slices.Contains(c.Interfaces, name):
			item.Fail("the interface %.64q is named twice; remove one", name)
		case len(c.Interfaces) == filter.MaxPorts:
			item.Fail("a router has at most %d interfaces; remove some", filter.MaxPorts)
		}
		if item.Failed() {
			return
		}
		c.Interfaces = append(c.Interfaces, name)
		c.interfaceMentions = append(c.interfaceMentions, Mention{Name: name, Line: item.Line()})
	}
}

// ChooseInterfaces returns a router's ports: those of --iface, or else of interfaces, or else of ports.
func (c *Config) ChooseInterfaces(flagged []string) ([]string, error) {
	if len(flagged) > 0 {
		return flagged, nil
	}
	names := c.Interfaces
	if len(names) == 0 {
		for _, port := range c.portMentions {
			if !slices.Contains(names, port.Name) {
				names = append(names, port.Name)
			}
		}
	}
	if len(names) == 0 {
		return nil, input.Errorf(c.File, 0,
			`the router has no interfaces; give --iface NAME, or write "interfaces: [eth0, wg0]" in a --config file`)
	}
	for _, port := range c.portMentions {
		if !slices.Contains(names, port.Name) {
			return nil, c.unknownPort(port, names)
		}
	}
	return names, nil
}

// LineOfInterface returns where the file makes an interface a port, or zero.
func (c *Config) LineOfInterface(name string) int {
	for _, mention := range slices.Concat(c.interfaceMentions, c.portMentions) {
		if mention.Name == name {
			return mention.Line
		}
	}
	return 0
}

func (c *Config) unknownPort(port Mention, ports []string) error {
	return input.Errorf(c.File, port.Line,
		"the port %.64q is not among this router's interfaces (--iface); %s",
		port.Name, suggest.Hint(port.Name, ports))
}
