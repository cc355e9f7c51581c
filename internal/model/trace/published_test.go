package trace_test

import (
	"fmt"
	"go/build"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/model/trace"
)

const twoTracks = `<gpx><metadata><time>1999-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="1"><name>w</name></wpt>
<trk><name>run</name><trkseg><trkpt lat="50" lon="8"><ele>7</ele><time>2020-01-20T10:00:00Z</time><name>p</name></trkpt>
<trkpt lat="51" lon="9"/></trkseg></trk>
<trk><name>run</name><trkseg><trkpt lat="52" lon="9"><time>2020-01-20T10:00:05Z</time></trkpt></trkseg></trk></gpx>`

// describe gives a trace's entities, its span, its least position and its warnings, or else its error.
func describe(text string) string {
	t, err := trace.ReadTracks("f", []byte(text), trace.Options{})
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%d rows of %v over %vs from %.4g %.4g %.4g in %s %s", t.Rows(), t.Entities, t.Seconds,
		t.Ranges["lat"][0], t.Ranges["lon"][0], t.Ranges["alt"][0], t.SpeedUnit, t.Notes)
}

// expectEach takes pairs of a trace and a part of its description.
func expectEach(t *testing.T, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		if got := describe(c[0]); !strings.Contains(got, c[1]) {
			t.Errorf("%q:\n got %s\nwant %s", c[0], got, c[1])
		}
	}
}

func TestPositionsAreFoundByTheirValues(t *testing.T) {
	const found = "from 50.5 8.25"
	expectEach(t, [][2]string{
		{"id,t,lat_error,GpsLat,GpsLong\na,0,1,50.5,8.25", found},
		{"id,t,lat_source,pos_lat,pos_lon\na,0,gps,50.5,8.25", found},
		{"id,t,from_lat,to_lon,to_lat,from_lon\na,0,50.5,1,2,8.25", found + " 0 in kt [f: it has several positions"},
		{"id,t,shape\na,0,POINT (8.25 50.5)", found},
		{"id;t;Location\na;0;(50.5, 8.25)", found},
		{"id;t;Location\na;0;50,5 8,25", found},
		{"id;t;lon_lat\na;0;8.25,50.5", found},
		{"id;t;coords\na;0;[-122.5, 37.5]", "from 37.5 -122.5"},
		{"id,t,lat_degrees,lon_degrees_west\na,0,50.5,8.25", "from 50.5 -8.25"},
		{"id,t,gps_lat,gps_lon\na,0,50.5,(8.25)", `f:2: the longitude is "(8.25)"`},
		{"id;t;position\na;0;50,5", "no column gives lat"},
		{"id;t;position\na;0;50.5,8.25\na;1;50", `f:3: the position is "50"`},
		{"id,t,lat,lon,geo_altitude,baro_altitude\na,0,1,2,,300", "from 1 2 300"},
		{"id,t,lat,lon,AltMSL\na,0,1,2,300", `"AltMSL" may hold them`},
	})
}

func TestASurveyTellsOfPositionsThatItPassesOver(t *testing.T) {
	for text, warns := range map[string]bool{
		"t,X,Y\n0,116.39131,39.89857": true, "t,easting,northing\n0,500000,4400000": true,
		"t,latitudeE7,longitudeE7\n0,505000000,82500000": true, "t,x,y\n0,12.5,40": false,
	} {
		s, err := trace.Study("f", []byte(text), trace.Options{})
		if err != nil || strings.Contains(fmt.Sprint(s.Notes), "no positions are read") != warns {
			t.Errorf("%q: %+v, %v", text, s, err)
		}
	}
}

func TestTheTimeIsFoundByItsValues(t *testing.T) {
	const first, second = "2020-01-20 10:00:00", "2020-01-20 10:00:07"
	rows := func(header, a, b string) string { return "id,lat,lon," + header + "\na,0,0," + a + "\na,0,0," + b }
	expectEach(t, [][2]string{
		{rows("seen", first, second), "over 7s"},
		{rows("seen", "20200120T100000", "20200120T100007"), "over 7s"},
		{rows("eta,seen", first+","+first, first+","+second), "over 7s"},
		{rows("time,seen", ","+first, ","+second), "over 7s"},
		{rows("date,seen", "2020-01-20,"+first, "2020-01-20,"+second), "over 7s"},
		{rows("utc_d,utc_t", "2020/01/20,10:00:00", "2020/01/21,10:00:07"), "over 86407s"},
		{rows("sim_time_ms", "0", "7000"), "over 7s"},
		{rows("began,ended", first+","+first, second+","+second), `the time could be any of "began, ended"`},
		{rows("serial", "1600000000", "1600000007"), "no column gives time"},
		{rows("seen", first, "soon"), `f:3: the time "soon"`},
	})
	_, err := trace.Study("f", []byte(first+",1\n"+second+",2\n"), trace.Options{})
	if !strings.Contains(fmt.Sprint(err), "has no header") {
		t.Errorf("with no header: %v", err)
	}
}

func TestTheEntityIsCheckedAgainstItsValues(t *testing.T) {
	expectEach(t, [][2]string{
		{"t,lat,lon,mmsi,name\n0,1,1,7,PILOT\n1,2,2,8,PILOT", "of [7 8]"},
		{"t,lat,lon,ship,imo\n0,1,1,a,Unknown\n1,2,2,b,Unknown", "of [a b]"},
		{"t,lat,lon,imo\n0,1,1,Unknown\n1,2,2,Unknown", "only placeholders"},
		{"t,lat,lon,id,user_id\n0,1,1,1,u\n1,1,1,2,u", "of [u]"},
		{"t,lat,lon,id,tag\n0,1,1,1,red\n1,2,2,2,red", "of [1 2]"},
		{"t,lat,lon,event_id,collar_id\n0,1,1,1,c\n1,1,1,2,c", "of [c]"},
		{"t,lat,lon,name\n0,1,1,\n1,1,1,", "all rows are taken for one"},
		{"t,lat,lon,who\n0,1,1,a\n0,2,2,b\n1,1,1,a", "those of several entities"},
		{"t,lat,lon,name\n" + strings.Repeat("0,1,1,a\n0,2,2,a\n", 5), "jump too far"},
	})
}

func TestLinesThatAreNotRowsAreLeftOutButGarbageIsNot(t *testing.T) {
	const header, first = "id,time,lat,lon,alt\n", "a,1,50,8,100\n"
	const start = header + first
	expectEach(t, [][2]string{
		{start + "b,9,91,181,\nb,9,NaN,NaN,\n,,,,5\nb,9,50,,", "over 0s from 50 8 100 in kt [f: 4 rows have no"},
		{start + "b,2,50,181,0", "2 rows of [a b]"},
		{start + "\nTotal,3\nSource: NOAA, public domain, 2 pages, a, b, c\n(1 row)\n", "the last 3 lines"},
		{start + "#7,20200120T100000,50,8,1", "f:3: the time"},
		{start + "Total,2,50,8,1", "2 rows of [a Total]"},
		{header + ",s,degrees_north,degrees_west,ft\n" + first, "1 rows of [a] over 0s from 50 -8 30.48 in kt []"},
		{header + "a,1,50,8,100 ft", "from 50 8 30.48"},
		{header + "a,1,50,8,100 ft\na,2,50,8,100 m", `f:3: the altitude is "100 m"`},
		{header + "a,1,91,181,", "no row has a position"},
		{start + "a,2,92,8,1", `f:3: the latitude is "92"`},
		{start + "a,2,,east,1", `f:3: the longitude is "east"`},
		{start + "a,soon,,,1", `f:3: the time "soon"`},
		{start + "a,2,,,high", `f:3: the altitude is "high"`},
		{start + "a,b,c,d,e", `f:3: the time "b"`},
		{header + "a,b,c,d,e\n" + first, `f:2: the time "b"`},
	})
}

// northward is a flight along a meridian near the equator.
func northward(speedName string, metresPerSecond, stated, altitude float64) string {
	const metresPerDegree = 110_574
	text := "id,time,lat,lon,alt," + speedName + "\n"
	for second := range 60 {
		north := float64(second) * metresPerSecond / metresPerDegree
		text += fmt.Sprintf("a,%d,%f,0,%v,%v\n", second, north, altitude, stated)
	}
	return text
}

func TestUnitsAreCheckedAgainstTheMotion(t *testing.T) {
	expectEach(t, [][2]string{
		{northward("speed", 5, 9.72, 0), "in kt []"},
		{northward("speed", 5, 5, 0), "in m/s [f: speeds are read in m/s, as the positions show"},
		{northward("speed", 5, 18, 0), "in km/h"},
		{northward("speed", 5, 11.2, 0), "in kt [f: speeds are read in kt, but the positions suggest mph"},
		{northward("speed (kt)", 5, 5, 0), "in kt [f: speeds are read in kt, but the positions suggest m/s"},
		{northward("speed", 5, 70, 0), "in kt []"},
		{northward("speed (m/s)", 200, 200, 19_000), "look like feet"},
		{northward("speed (m/s)", 20, 20, 19_000), "in m/s []"},
		{northward("speed", 100, 194, 5000), "mostly give feet"},
	})
	inferred, _ := read(northward("speed", 200, 200, 0))
	stated, _ := readWith(northward("speed", 200, 200, 0), trace.Options{SpeedUnit: "m/s"})
	given, _ := readWith(northward("speed", 200, 200, 0), trace.Options{SpeedUnit: "kt"})
	if !reflect.DeepEqual(inferred, stated) || reflect.DeepEqual(inferred, given) {
		t.Error("the PDUs do not have the unit that the positions show, or a unit that is given does not win")
	}
}

func TestNamedTimeZonesAreRead(t *testing.T) {
	rows := func(name string, times ...string) string {
		return "id,lat,lon," + name + "\na,0,0," + strings.Join(times, "\na,0,0,")
	}
	const noon = "2020-01-20T12:00:00Z"
	expectEach(t, [][2]string{
		{rows("time", noon, "2020-01-20 13:00:07 CET", "2020-01-20 7:00:01 AM EST"), "over 7s"},
		{rows("time", noon, "2020-01-20 17:30:07 Asia/Kolkata", "2020-01-20 08:30:01 UTC-3:30"), "over 7s"},
		{rows("time", noon, "2020-01-20T13:00:07+01:00[Europe/Zurich]", "2020-01-20 13:00:01 +0100 CET"), "over 7s"},
		{rows("time", noon, "Mon Jan 20 04:00:07 PST 2020"), "over 7s"},
		{rows("Time (Europe/Zurich)", "2020-03-29 01:59:59", "2020-03-29 03:00:06"), "over 7s from 0 0 0 in kt []"},
		{rows("Time (Europe/Zurich)", noon, "2020-01-20 12:00:07 UTC"), "over 7s"},
		{rows("time", "2020-03-08 01:59:59 CST", "2020-03-08 03:00:06 CDT"), "over 7s"},
		{rows("time", noon, "2020-01-20 12:00:00 Mars/Tharsis"), `f:3: the time zone "Mars/Tharsis" is not known`},
		{rows("time", "2020-03-29 02:30 Europe/Zurich"), "f:2: the clocks of Europe/Zurich skipped"},
		{rows("time", "2020-01-20 12:00 IST", "2020-01-20 12:00 GMT"), "f:3: several time zones are called IST"},
	})
}

func TestLocalTimesInOrderKeepTheirIntervalsWhenClocksGoBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for zone, night := range map[string]string{
		"Europe/Zurich": "2020-10-24T22:00:00Z", "America/New_York": "2020-11-01T03:00:00Z",
		"Australia/Sydney": "2020-04-04T13:00:00Z",
	} {
		location, _ := time.LoadLocation(zone)
		start, _ := time.Parse(time.RFC3339, night)
		text := "id,lat,lon,time\n"
		var want []time.Duration
		for since := time.Duration(0); since < 6*time.Hour; since += time.Duration(1+random.IntN(1800)) * time.Second {
			text += fmt.Sprintf("a,0,0,%s %s\n", start.Add(since).In(location).Format(time.DateTime), zone)
			want = append(want, since)
		}
		datagrams, err := read(text)
		var got []time.Duration
		for _, d := range datagrams {
			got = append(got, d.At)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v, want %v", zone, got, err, want)
		}
	}
}

// A machine that runs tests has its own zones, so only the import shows that none are needed.
func TestTheDatabaseOfZonesIsBuiltIn(t *testing.T) {
	own, err := build.ImportDir(".", 0)
	if err != nil || !slices.Contains(own.Imports, "time/tzdata") {
		t.Errorf("time/tzdata is not imported: %v", err)
	}
}

func TestGPXGivesAnEntityForEachTrack(t *testing.T) {
	expectEach(t, [][2]string{
		{twoTracks, "2 rows of [run track 2] over 5s from 50 8 0 in m/s [f: 1 track points have no time"},
		{twoTracks, "1 waypoints"},
		{strings.Replace(twoTracks, `"52"`, `"north"`, 1), `f:4: the latitude is "north"`},
		{twoTracks[:200], "not valid XML"},
		{`<gpx><rte><rtept lat="1" lon="1"/></rte></gpx>`, "no track point"},
	})
	fromGPX, _ := read(twoTracks)
	fromCSV, _ := read("id,time,lat,lon,alt\nrun,0,50,8,7\ntrack 2,5,52,9,\n")
	if !reflect.DeepEqual(fromGPX, fromCSV) || len(fromGPX) != 2 {
		t.Error("GPX gives other PDUs than the same rows in CSV")
	}
}
