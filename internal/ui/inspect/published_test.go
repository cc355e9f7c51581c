package inspect_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/model/trace"
	"github.com/activerouter/activerouter/internal/ui/inspect"
)

func saveFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func saveZipped(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var archive bytes.Buffer
	packer := zip.NewWriter(&archive)
	member, _ := packer.Create(filepath.Base(path))
	_, _ = member.Write(data)
	_ = packer.Close()
	return saveFile(t, "download.zip", archive.Bytes())
}

func TestPublishedTracesAreReadWithNoOptions(t *testing.T) {
	for name, want := range map[string]string{
		"position-unavailable.csv": "3 rows of 2 by MMSI over 4s from 55.1 11.1 in kt, .*2 rows have no position",
		"placeholder-id.csv":       "3 rows of 3 by MMSI over 2s from 55.1 10.3",
		"opensky-velocity.csv":     "2 rows of 1 by icao24 over 10s from 50 8 in m/s",
		"unit-in-name.csv":         "2 rows of 1 by MMSI over 10s from 50.1 -1.1 in kt",
		"position-in-one-cell.csv": "2 rows of 1 by Callsign over 10s from 50 8 in kt, .*mostly give feet",
		"prefixed-position.csv":    "2 rows of 1 by individual-local-identifier over 10s from 61.1 24.1",
		"date-time-utc.csv":        "2 rows of 1 by mmsi over 10s from 59.1 5.1 in kt",
		"tracked-at.csv":           "2 rows of 1 by user_id over 10s from 47.1 8.1",
		"one-vehicle.csv":          "2 rows of 1 by  over 10s from 50.1 8.1",
		"track.gpx":                "2 rows of 1 by track over 10s from 52.1 -8.1",
	} {
		path := filepath.Join("testdata", name)
		for _, path := range []string{path, saveZipped(t, path)} {
			s, err := inspect.File(path, trace.Options{})
			if err != nil {
				t.Errorf("%s: %v", name, err)
				continue
			}
			got := fmt.Sprintf("%d rows of %d by %s over %vs from %v %v in %s, %q", s.Rows, s.Entities, s.Columns["id"],
				s.Seconds, s.Ranges["lat"][0], s.Ranges["lon"][0], s.SpeedUnit, s.Notes)
			if !regexp.MustCompile("^" + want).MatchString(got) {
				t.Errorf("%s: got %s, want %s", name, got, want)
			}
		}
	}
}

func TestPublishedTopologiesAreRead(t *testing.T) {
	s, err := inspect.File("testdata/sndlib.xml", trace.Options{})
	if err != nil || s.Format != input.SNDlib || s.Nodes != 2 || *s.Links != 1 {
		t.Errorf("%+v, %v", s, err)
	}
	const path = "testdata/short-names.yaml"
	text, _ := os.ReadFile(path)
	loaded, err := scenario.Parse(path, text, nil)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := loaded.Network.Links[0].Delay, 4003*5*time.Microsecond; got != want {
		t.Errorf("4,003 km take %v, want %v", got, want)
	}
}

func TestOtherFormatsAreRefusedByName(t *testing.T) {
	for format, text := range map[string]string{
		"KML":                   "<?xml version='1.0'?>\n<!-- a, b -->\n<kml><Document/></kml>",
		"XML with the root":     "<?xml version='1.0'?>\n<flights/>",
		"GeoJSON":               `{"type": "FeatureCollection", "version": 2, "features": []}`,
		"JSON":                  `[{"lat": 1, "lon": 2, "time": "2020-01-20T10:00:00Z"}]`,
		"NMEA":                  "$GPRMC,100000,A,5006.0,N,00806.0,E,0,0,200120,,*00\n",
		"raw AIS":               "!AIVDM,1,1,,A,100000000000,0*00\n",
		"Parquet":               "PAR1\x15\x00\x15",
		"packed with bzip2":     "BZh91AY&SY\x01\x02",
		"a Git LFS pointer":     "version https://git-lfs.github.com/spec/v1\nsize 3\n",
		"Graphviz DOT":          "graph net {\n a -- b\n}\n",
		"SNDlib's native text":  "?SNDlib native format; type: network\n",
		"a BaseStation (SBS) l": "MSG,3,1,1,AAA001,1,2020/01/20,10:00:00.000,2020/01/20,10:00:00.000,,900,,,50.1,8.1\n",
	} {
		for _, name := range []string{"file", "file.xml"} {
			_, err := inspect.File(saveFile(t, name, []byte(text)), trace.Options{})
			if !input.Is(err) || !strings.Contains(err.Error(), ": is "+format) {
				t.Errorf("%s as %s: %v", format, name, err)
			}
		}
		if _, err := trace.ReadTracks("f", []byte(text), trace.Options{}); !strings.Contains(fmt.Sprint(err), format) {
			t.Errorf("%s as a trace: %v", format, err)
		}
	}
}

// Allocations stand for the work, since a test cannot depend on the machine's speed.
func TestTheWorkOfRefusingAWideFileIsLinear(t *testing.T) {
	work := func(columns int) float64 {
		var header strings.Builder
		for column := range columns {
			fmt.Fprintf(&header, "column %d,", column)
		}
		row := "\n" + strings.Repeat("1234,", columns)
		path := saveFile(t, "wide.csv", []byte(header.String()+strings.Repeat(row, 18)))
		return testing.AllocsPerRun(1, func() {
			if _, err := inspect.File(path, trace.Options{}); !errors.Is(err, trace.ErrNoTime) {
				t.Error(err)
			}
		})
	}
	if narrow, wide := work(250), work(1000); wide > 4.5*narrow {
		t.Errorf("250 columns take %.0f allocations, and 1,000 take %.0f", narrow, wide)
	}
}
