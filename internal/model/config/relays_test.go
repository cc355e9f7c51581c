package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

const twoSiteSpaces = `spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis}
  - {name: sea, group: "239.1.2.4:3000", layout: dis}
`

func TestASiteIsRead(t *testing.T) {
	c, err := Parse("c.yaml", []byte(twoSiteSpaces+`interfaces: [wg0, lan]
ports: [{name: lan, carry_ttl1: true}, {name: wg0, carry_ttl1: false}]
relays: [{port: lan, space: air}, {port: lan, space: sea, udp_port: 3001}]`))
	if err != nil {
		t.Fatal(err)
	}
	const want = "[wg0 lan] map[lan:true] [{lan air 3000 239.1.2.3:3000 6} {lan sea 3001 239.1.2.4:3000 6}]"
	if got := fmt.Sprint(c.Interfaces, c.CarriesTTL1, c.Relays); got != want {
		t.Errorf("got %s", got)
	}
}

func TestTheFlagComesBeforeInterfacesAndThenPorts(t *testing.T) {
	for _, test := range []struct{ text, flags, want string }{
		{"{interfaces: [a, b], ports: [{name: b}]}", "c", "c"},
		{"{interfaces: [a, b], ports: [{name: b}]}", "", "a b"},
		{"{interfaces: a}", "", "a"},
		{"{ports: [{name: b}, {name: a}, {name: b}]}", "", "b a"},
	} {
		c, err := Parse("c.yaml", []byte(test.text))
		if err != nil {
			t.Fatal(err)
		}
		got, err := c.ChooseInterfaces(strings.Fields(test.flags))
		if err != nil || !slices.Equal(got, strings.Fields(test.want)) {
			t.Errorf("%+v: got %v, %v", test, got, err)
		}
	}
}

func siteError(text string) error {
	c, err := Parse("c.yaml", []byte(twoSiteSpaces+text))
	if err != nil {
		return err
	}
	ports, err := c.ChooseInterfaces(nil)
	if err != nil {
		return err
	}
	_, err = c.CompileRelays(ports)
	return err
}

func TestAWrongSiteIsRefusedWithItsLineAndTheFix(t *testing.T) {
	const relays = "interfaces: [lan]\nrelays:\n- {port: lan, space: air}\n"
	for _, test := range []struct{ text, place, fix string }{
		{"", "c.yaml", "give --iface"},
		{"interfaces:\n- a\n- a", "c.yaml:6", "remove one"},
		{"interfaces: a, b", "c.yaml:4", "write a list"},
		{"interfaces: [lan]\nports: [{name: lam}]", "c.yaml:5", `"lan"`},
		{"ports: [{name: lan, carry_ttl1: 2}]", "c.yaml:4", "true"},
		{relays + "- {port: lam, space: air}", "c.yaml:7", `"lan"`},
		{relays + "- {port: lan, space: aer}", "c.yaml:7", `"air"`},
		{relays + "- {port: lan}", "c.yaml:7", "space"},
		{relays + "- {port: lan, space: air, udp_port: 1}", "c.yaml:7", "remove one"},
		{relays + "- {port: lan, space: sea}", "c.yaml:7", "another udp_port"},
		{relays + "- {port: lan, space: sea, udp_port: 15165}", "c.yaml:7", "another udp_port"},
		{relays + "- {port: lan, space: sea, udp_port: 65536}", "c.yaml:7", "65535"},
		{relays + "groups: 239.9.0.0/16", "c.yaml:6", "remove this relay"},
	} {
		said := strings.ReplaceAll(fmt.Sprint(siteError(test.text)), "65,535", "65535")
		if !strings.Contains(said, test.place) || !strings.Contains(said, test.fix) {
			t.Errorf("%q: got %s, want %s and %s", test.text, said, test.place, test.fix)
		}
	}
}
