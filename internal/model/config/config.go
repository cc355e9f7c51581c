// Package config reads what scenarios and daemons' config files share: spaces
// and the way of filtering.
package config

import (
	"math"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// FilteringFor returns the filtering of a node with a role.
func FilteringFor(role network.Role, f signal.Filtering) signal.Filtering {
	if role == network.PlainRouter {
		f.Strategy = signal.None
	}
	return f
}

// Config is what a daemon is told.
type Config struct {
	Spaces    []wire.Space     `json:"spaces"`
	Filtering signal.Filtering `json:"filtering"`
	Keys      []auth.Key       `json:"keys,omitempty"`
	// Interfaces are a router's ports, unless --iface names them.
	Interfaces []string `json:"interfaces,omitempty"`
	// Ports gives a router's interfaces their rates, by name.
	Ports map[string]signal.LinkCapacity `json:"ports,omitempty"`
	// IGMPVersions has the version in which a port queries, by name, for the ports that are given one.
	IGMPVersions map[string]int `json:"igmp_versions,omitempty"`
	// CarriesTTL1 has the ports from which multicast with TTL 1 is forwarded, by name.
	CarriesTTL1 map[string]bool `json:"carries_ttl1,omitempty"`
	// Groups are the only groups that a router routes, if there are any.
	Groups datapath.Groups `json:"groups,omitempty"`
	// Receivers are the filters that a router holds for its ports.
	Receivers []Receiver `json:"receivers,omitempty"`
	// Relays join the broadcasts on a router's ports to groups.
	Relays []Relay `json:"relays,omitempty"`
	// File is the path that the config was read from, if any.
	File string `json:"-"`
	// Notes are warnings about the file.
	Notes []string `json:"-"`

	// compiled keeps what Parse made of the receivers' filters, since compiling is most of the time of a reload.
	compiled compiledFilters
	// These keep the lines of the keys interfaces and ports, for errors that depend on the machine.
	interfaceMentions, portMentions []Mention
}

var rateUnits = map[string]float64{
	"": 1, "bit": 1, "kbit": 1e3, "mbit": 1e6, "gbit": 1e9, "bit/s": 1, "kbit/s": 1e3, "mbit/s": 1e6, "gbit/s": 1e9,
	"bps": 1, "kbps": 1e3, "mbps": 1e6, "gbps": 1e9,
}

// ReadPort takes the keys rate and queue from a mapping.
func ReadPort(m yamlin.Map) signal.LinkCapacity {
	const defaultQueue = 1000
	return signal.LinkCapacity{
		Rate:  m.Get("rate").Quantity(0, 1, 1e15, "bits a second with their unit, such as 100Mbit or 1Gbit", rateUnits),
		Queue: m.Get("queue").Int(defaultQueue, 1, 1<<30),
	}
}

// Load reads a config file. With no path, it gives the defaults.
func Load(path string) (Config, error) {
	if path == "" {
		return Config{Filtering: signal.Filtering{Strategy: signal.Merge}}, nil
	}
	data, err := input.Read(path, yamlin.MaxBytes)
	if err != nil {
		return Config{}, err
	}
	return Parse(path, data)
}

// Parse reads bytes as if they were the file at path.
func Parse(path string, data []byte) (Config, error) {
	doc, notes := yamlin.Decode(path, data)
	root := doc.Root().Map("version", "spaces", "filtering", "interfaces", "ports", "keys", "groups",
		"receivers", "relays")
	CheckVersion(root.Get("version"))
	c := Read(root)
	c.File = path
	c.Notes = notes
	c.Keys = readKeys(root.Get("keys"), filepath.Dir(path))
	c.readInterfaces(root.Get("interfaces"))
	c.readPorts(root.Get("ports"))
	c.Groups = readGroups(root)
	compiler := newReceiverCompiler(c.Spaces, nil)
	adviser := &Adviser{File: path}
	c.Receivers = readReceivers(root.Get("receivers"), compiler, c.Groups, adviser)
	c.Relays = readRelays(root.Get("relays"), compiler, c.Groups)
	c.Notes = append(c.Notes, adviser.Warnings...)
	c.compiled = compiler.compiled
	return c, doc.Err()
}

// Read takes the keys spaces and filtering from a mapping. A space may have more keys, for the caller to read.
func Read(root yamlin.Map, more ...string) Config {
	filtering := root.Get("filtering").Map("strategy", "budget", "cost", "capacity")
	return Config{
		Spaces: readSpaces(root.Get("spaces"), more),
		Filtering: signal.Filtering{
			Strategy: signal.Strategy(filtering.Get("strategy").Choice(string(signal.Merge), string(signal.None), string(signal.Cooperative))),
			Budget:   filtering.Get("budget").Int(0, 0, math.MaxInt32), Capacity: filtering.Get("capacity").Int(0, 1, signal.MaxBoxes),
			ByTraffic: filtering.Get("cost").Choice("volume", "traffic") == "traffic",
		},
	}
}

// CheckVersion fails on a format that this build does not know.
func CheckVersion(v yamlin.Value) {
	if v.Present() && v.Text() != "1" {
		v.Fail("the version is %.64s, and this activerouter reads version 1; correct it, or upgrade", v.Text())
	}
}

const longestName = 200

// Name reads the name of a node, link or space.
func Name(v yamlin.Value) string {
	name := v.Text()
	if name == "" || len(name) > longestName || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		v.Fail("the name %.64q must be 1 to %d printable characters", name, longestName)
	}
	return name
}
