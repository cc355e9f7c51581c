package topo

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

const sndlibSample = `<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes coordinatesType="geographical"><node id="A"><coordinates><x>0</x><y>0</y></coordinates></node>
<node id="B"><coordinates><x>90</x><y>0</y></coordinates></node></nodes>
<links><link id="L"><source>A</source><target>B</target></link></links></networkStructure>
<demands><demand id="D"><source>B</source><target>A</target></demand></demands></network>`

// quarterEquator is the delay over 10,007.5 km.
const quarterEquator = 50038 * time.Microsecond

func TestWhichKeyGivesTheDelay(t *testing.T) {
	const full, short = "Latitude 0 Longitude", "lat 0 lon"
	for _, c := range []struct {
		keys, edge string
		want       time.Duration
		note       string
	}{
		{full, "delay 3 dist 200", 3 * time.Millisecond, ""},
		{full, "dist 200", quarterEquator, ""},
		{short, "dist 200", time.Millisecond, ""},
		{short, "", quarterEquator, ""},
		{"x", "distance 400", 2 * time.Millisecond, ""},
		{short, "dist 12000000", 60 * time.Millisecond, "in metres"},
		{short, `dist "far"`, quarterEquator, "passed over"},
		{short, "dist -1", quarterEquator, "passed over"},
		{"lat 165 lon", "", 0, "plane"},
		{"lat 165 lon", "dist 200", time.Millisecond, "plane"},
	} {
		text := fmt.Sprintf("graph [ node [ id 1 %[1]s 0 ] node [ id 2 %[1]s 90 ] edge [ source 1 target 2 %s ] ]",
			c.keys, c.edge)
		g, err := Read("f", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		notes := strings.Join(g.Notes, ";")
		if g.Links[0].Delay != c.want || !strings.Contains(notes, c.note) || (notes == "") != (c.note == "") {
			t.Errorf("%+v: %v, %q", c, g.Links[0].Delay, notes)
		}
	}
}

func TestSNDlibGivesDelaysOnlyOnTheEarth(t *testing.T) {
	for kind, want := range map[string]time.Duration{"geographical": quarterEquator, "pixel": 0} {
		g, err := Read("f", []byte(strings.Replace(sndlibSample, "geographical", kind, 1)))
		if err != nil || len(g.Links) != 1 || g.Links[0].Delay != want {
			t.Errorf("%s: %+v, %v", kind, g, err)
		}
	}
}
