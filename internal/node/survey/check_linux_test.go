package survey

import (
	"net/netip"
	"testing"

	"github.com/activerouter/activerouter/internal/model/config"
)

func TestAWireGuardTunnelNeedsOnePeerThatIsAllowedMulticast(t *testing.T) {
	c, err := config.Parse("c.yaml", []byte("spaces: [{name: air, group: '239.1.2.3:3000', layout: dis}]"))
	if err != nil {
		t.Fatal(err)
	}
	tunnel := Interface{Name: "wg0", Beyond: []netip.Prefix{netip.MustParsePrefix("10.2.0.0/24")}}
	for listing, want := range map[string]Severity{
		"a/b=\t0.0.0.0/0\n":                         OK,
		"a/b=\t10.2.0.0/16 224.0.0.0/4\n":           OK,
		"a/b=\t10.2.0.0/24\n":                       Problem,
		"a/b=\t224.0.0.0/4\n":                       Problem,
		"a/b=\t10.2.0.0/24 239.0.0.0/8\n":           Problem,
		"a/b=\t10.2.0.0/24 224.0.0.0/24\n":          Problem,
		"a/b=\t(none)\n":                            Problem,
		"a/b=\t0.0.0.0/0\n" + "c/d=\t10.3.0.0/24\n": Problem,
		"": Problem,
	} {
		list := &checklist{config: &c}
		list.checkAllowedIPs(tunnel, listing)
		if got := list.findings[0]; got.Severity != want || (got.Fix == "") != (want == OK) {
			t.Errorf("%q: got %+v, want %s", listing, got, want)
		}
	}
}
