package config

import (
	"fmt"
	"go/token"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// FindSpace returns the index of the space with a name.
func FindSpace(spaces []wire.Space, name string) (int, error) {
	names := make([]string, len(spaces))
	for i, s := range spaces {
		if names[i] = s.Name; s.Name == name {
			return i, nil
		}
	}
	return 0, fmt.Errorf("unknown space %.64q; %s", name, suggest.Hint(name, names))
}

func readSpaces(list yamlin.Value, more []string) []wire.Space {
	var spaces []wire.Space
	names, groups := map[string]bool{}, map[netip.AddrPort]string{}
	for _, item := range list.List() {
		keys := []string{"name", "group", "layout", "pdus", "fields", "extents", "fragments", "unsignalled"}
		m := item.Map(append(keys, more...)...)
		s := wire.Space{
			Name:  Name(m.Get("name").Required("air")),
			Group: readGroup(m.Get("group").Required("239.1.2.3:3000")),
		}
		s.AllSignal = m.Get("unsignalled").Choice("possible", "none") == "none"
		if key, value := m.OneOf("layout", "fields"); key == "layout" {
			value.Required("dis").Choice("dis")
			if m.Get("extents").Present() {
				m.Get("extents").Fail("extents go with fields, not with a layout; remove them")
			}
		} else {
			s.Dimensions = readDimensions(value, m.Get("extents"))
		}
		readReach(&s, m.Get("pdus"), m.Get("fragments"))
		if names[s.Name] {
			m.Get("name").Fail("two spaces are named %q; rename one", s.Name)
		}
		if other, taken := groups[s.Group]; taken {
			m.Get("group").Fail("the space %q already has the group %v; choose another address or port",
				other, s.Group)
		}
		names[s.Name], groups[s.Group] = true, s.Name
		spaces = append(spaces, s)
	}
	return spaces
}

// readReach reads which of a space's datagrams are filtered.
func readReach(s *wire.Space, pdus, fragments yamlin.Value) {
	s.AllPDUs = pdus.Choice("entity_state", "all") == "all"
	s.Fragments = fragments.Choice("pass", "filter") == "filter"
	if pdus.Present() && !s.IsDIS() {
		pdus.Fail("pdus goes with layout: dis, not with fields; remove it")
	}
	if s.AllPDUs && fragments.Present() && !s.Fragments {
		fragments.Fail("pdus: all always filters fragments; remove this key, or write pdus: entity_state")
	}
}

func readGroup(v yamlin.Value) netip.AddrPort {
	group, err := netip.ParseAddrPort(v.Text())
	if err != nil || group.Port() == 0 || !packet.IsRoutedGroup(group.Addr()) {
		v.Fail("the group %.64q must be an IPv4 multicast address outside 224.0.0.0/24 and a UDP port, "+
			"such as 239.1.2.3:3000", v.Text())
	}
	return group
}

func readDimensions(fields, extents yamlin.Value) []filter.Dimension {
	var dimensions []filter.Dimension
	var names []string
	readName := func(v yamlin.Value) string {
		name := v.Required("x").Text()
		if !token.IsIdentifier(name) && !token.IsKeyword(name) || name == "true" || name == "false" {
			v.Fail("the name %.64q could not be used in a filter; "+
				"use letters, digits and _, starting with a letter", name)
		} else if slices.Contains(names, name) {
			v.Fail("two fields are named %q; rename one", name)
		}
		names = append(names, name)
		return name
	}
	for _, item := range fields.List() {
		m := item.Map("name", "offset", "type", "endian")
		field := filter.Field{
			Name: readName(m.Get("name")), Offset: m.Get("offset").Required("0").Int(0, 0, packet.MaxPayload-8),
			LittleEndian: m.Get("endian").Choice("big", "little") == "little",
		}
		var err error
		if field.Type, err = filter.ParseType(m.Get("type").Required("u32").Text()); err != nil {
			m.Get("type").Fail("%v", err)
		}
		if dimensions = append(dimensions, filter.Point(field)); len(dimensions) > 2*filter.MaxDimensions {
			break
		}
	}
	take := func(v yamlin.Value) filter.Field {
		isIt := func(d filter.Dimension) bool { return d.Name == v.Text() && !d.IsExtent() }
		at := slices.IndexFunc(dimensions, isIt)
		if at < 0 {
			v.Fail("%.64q is not a field, or is already the end of an extent; %s",
				v.Text(), suggest.Hint(v.Text(), names))
			return filter.Field{}
		}
		field := dimensions[at].Low
		dimensions = slices.Delete(dimensions, at, at+1)
		return field
	}
	for _, item := range extents.List() {
		m := item.Map("name", "low", "high")
		name := readName(m.Get("name"))
		low := take(m.Get("low").Required("x0"))
		high := take(m.Get("high").Required("x1"))
		dimensions = append(dimensions, filter.Extent(name, low, high))
	}
	if _, err := filter.NewSpace(dimensions...); err != nil {
		fields.Fail("%v", err)
	}
	return dimensions
}
