package config

import (
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// readPorts reads the list under the key ports.
func (c *Config) readPorts(list yamlin.Value) {
	c.Ports = map[string]signal.LinkCapacity{}
	c.IGMPVersions = map[string]int{}
	c.CarriesTTL1 = map[string]bool{}
	for _, item := range list.List() {
		port := item.Map("name", "rate", "queue", "igmp_version", "carry_ttl1")
		name := Name(port.Get("name").Required("eth1"))
		c.Ports[name] = ReadPort(port)
		c.portMentions = append(c.portMentions, Mention{Name: name, Line: port.Get("name").Line()})
		if port.Get("carry_ttl1").Bool() {
			c.CarriesTTL1[name] = true
		}
		if version := port.Get("igmp_version"); version.Present() {
			c.IGMPVersions[name] = version.Int(igmp.DefaultVersion, igmp.Version2, igmp.Version3)
		}
	}
}
