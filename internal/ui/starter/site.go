package starter

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"text/template"

	"github.com/activerouter/activerouter/internal/node/survey"
)

//go:embed site.tmpl
var siteTemplate string

// A Site is what goes into a gateway's first config.
type Site struct {
	LAN     string
	Tunnels []string
	// KeyFile is relative to the config.
	KeyFile string
	// Guesses say what was chosen, and why.
	Guesses []string
}

// GuessSite picks the simulators' LAN and the tunnels from a machine's interfaces.
func GuessSite(interfaces []survey.Interface) (Site, error) {
	var site Site
	var lans []survey.Interface
	for _, i := range interfaces {
		switch {
		case i.IsTunnel && (i.IsUp || len(i.Addresses) > 0):
			site.Tunnels = append(site.Tunnels, i.Name)
			site.guess("Guessed that %q is a tunnel to another site.", i.Name)
		case i.IsEthernet && len(i.Addresses) > 0:
			lans = append(lans, i)
		}
	}
	if len(lans) == 0 {
		return site, errors.New("no Ethernet interface has an IPv4 address; give one to that of the simulators' LAN")
	}
	if len(site.Tunnels) == 0 {
		site.Tunnels = []string{"wg0"}
		site.guess(`Found no tunnel, so "wg0" stands for one. Start the VPN, and correct that name.`)
	}
	slices.SortStableFunc(lans, func(a, b survey.Interface) int { return doubtOfLAN(a) - doubtOfLAN(b) })
	site.LAN = lans[0].Name
	site.guess("Guessed that %q (%v) is the simulators' LAN.", site.LAN, lans[0].Addresses[0])
	for _, other := range lans[1:] {
		site.guess("Left out %q (%v). If that is the LAN, use its name instead.", other.Name, other.Addresses[0])
	}
	return site, nil
}

// doubtOfLAN is higher for an interface that leads to the Internet, and higher still for one that is down.
func doubtOfLAN(i survey.Interface) int {
	const none, some, most = 0, 1, 2
	isDefault := func(route netip.Prefix) bool { return route.Bits() == 0 }
	switch {
	case !i.IsUp:
		return most
	case slices.ContainsFunc(i.Beyond, isDefault):
		return some
	}
	return none
}

func (s *Site) guess(format string, args ...any) {
	s.Guesses = append(s.Guesses, fmt.Sprintf(format, args...))
}

// WriteSite returns the config, with comments.
func WriteSite(site Site) ([]byte, error) {
	var text bytes.Buffer
	err := template.Must(template.New("site").Parse(siteTemplate)).Execute(&text, site)
	return text.Bytes(), err
}
