package trace_test

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/model/trace"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

const clean = "id,time,lat,lon,alt\nb,2021-03-14T10:00:02,0,90,\na,2021-03-14T10:00:00,0,0,1200.5\na,2021-03-14T10:00:01,90,0,0\n"

func read(text string) ([]traffic.Datagram, error) {
	return readWith(text, trace.Options{})
}

func readWith(text string, options trace.Options) ([]traffic.Datagram, error) {
	tracks, err := trace.ReadTracks("f", []byte(text), options)
	if err != nil {
		return nil, err
	}
	return tracks.Datagrams(dis.Class{}, 1), nil
}

func TestRowsBecomeEntityStatesInTimeOrder(t *testing.T) {
	const equator, pole = 6378137, 6356752.314245 // WGS-84
	datagrams, err := read(clean)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range [][3]float64{{equator + 1200.5, 0, 0}, {0, 0, pole}, {0, equator, 0}} {
		got := dis.Location(datagrams[i].Payload)
		if math.Abs(got[0]-want[0])+math.Abs(got[1]-want[1])+math.Abs(got[2]-want[2]) > 1e-3 || datagrams[i].At != time.Duration(i)*time.Second {
			t.Errorf("row %d is at %v after %v", i, got, datagrams[i].At)
		}
	}
}

func TestAFileReadsAlikeHoweverItWasSaved(t *testing.T) {
	want, _ := read(clean)
	replaced := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"BOM and CRLF": "\ufeff" + replaced("\n", "\r\n"), "UTF-16": wide, "tabs": replaced(",", "\t"),
		"decimal commas": replaced(",", ";", ".", ","), "headers": replaced("id,time,lat", " ID , Time,Latitude "),
		"a title and gaps": "Flights\n\n" + replaced("\n", "\n,,,,\n"), "day first": replaced("2021-03-14T", "14/03/2021 "),
		"epoch ms": times("161571600", "000"), "epoch s": times("161571600", ""), "epoch ns": times("161571600", "000000000"), "compact": times("2021031410000", ""),
		"month first": times("3/14/21 10:00:0", " AM"), "dotted": times("14.03.2021 10:00:0", ""), "a zone": times("2021-03-14 12:00:0", ".000+02:00"),
		"a month's name": times("14 Mar 2021 10:00:0", " UTC"), "slashes": times("2021/3/14 10:00:0", ""), "ms by the header": strings.Replace(times("", "000"), "time", "Time (ms)", 1),
		"p.m.": times("3/14/2021 10:00:0", " p.m."), "a unit and a datum": replaced("alt", "Alt (km MSL)", "1200.5", "1.2005"), "UTC columns": replaced("time", "UTC Date,UTC Time", "14T", "14,"),
		"CamelCase units": strings.Replace(times("", "000"), "time,lat,lon,alt", "TimeMs,lat,lon,AltitudeM", 1), "a unit in words": strings.Replace(times("", "000000"), "time", "Time [microseconds]", 1),
		"a named date": replaced("time", "service_date,time", "2021-03-14T", "20210314,"), "kilometres": replaced("alt", "Alt (km)", "1200.5", "1.2005"), "no date": times("10:00:0", ""),
		"the date apart": replaced("time", "date,time", "14T", "14,"), "thousands": replaced("1200.5", `"1,200.5"`), "spaced thousands": replaced(",", ";", "1200.5", "1\u00a0200,5"),
		"German thousands": replaced(",", ";", "1200.5", "1.200,5"), "Excel's hint": "sep=;\n" + replaced(",", ";"), "old Mac": replaced("\n", "\r"),
		"joined files": replaced("90,\n", "90,\nid,time,lat,lon,alt\n"), "quoted": replaced("id,time", `"id", "time"`, "\na,", "\n\"a\","),
		"a wide title": "a,b,c,d,e,f,g,\"h\n" + clean, "DOS": clean + "\x1a",
	} {
		if got, err := read(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// times writes each time as its last digit between two texts.
func times(before, after string) string {
	return regexp.MustCompile(`2021-03-14T10:00:0(\d)`).ReplaceAllString(clean, before+"${1}"+after)
}

func TestWhatIsInDoubtNamesTheKeyThatSettlesIt(t *testing.T) {
	const days, thousands = "id,time,lat,lon\na,03/04/2021,0,0\na,04/04/2021,0,0\n", "id;time;lat;lon;alt\na;0;0;0;1,250\n"
	for text, want := range map[string]string{
		"id,time,lat,lon\na,43312.458333,0,0\na,43312.5,0,0\n": "add time_unit", days: `f:3: "04/04/2021" could be day first or month first, and no row decides; add date_order`, thousands: `f:2: "1,250" could have a decimal comma`,
		days + "a,13/04/2021,0,0\na,04/13/2021,0,0\n": "f:5: the time \"04/13/2021\" has no such date", clean + "a,,0,0\n": "f:5: the time", clean + "Total: 3 rows\na,2021-03-14T10:00:03,0,0\n": "f:5: the time",
		"id,name,time,lat,lon\n1,\"BIG\" JOHN,0,47,8\n2,\"SEA, STAR\",1,10,20\n": "f:2: a quote opens here", "id,name,kind,time,lat,lon,alt\n1,\"BIG\" JOHN,\"tug\",0,47,8,0\n": "f:2: a quote opens here",
		"id,time,lat,lon\na,23:00,0,0\na,01:00,0,0\na,22:00,0,0\n":      "f:4: the times have no date",
		"id,time,lat,lon\na,21-03-14 23:59,0,0\na,21-03-15 00:00,0,0\n": "year-first", "id,time,lat,lon\na,1.61572E+12,0,0\n": "has rounded the time",
		"id,time,lat,lon\na,0,47E,0\n": "the latitude", "id,time,lat,lon\na,0,0,8 61 0\n": "the longitude",
		clean + "a,1,0,0\n": `f:5: the time "1" is not written as the first row's`, strings.Replace(clean, "1200.5", `"12,00,5"`, 1): `f:3: the altitude is "12,00,5"`,
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
	for order, want := range map[string]time.Duration{"day-first": 24 * time.Hour, "month-first": 31 * 24 * time.Hour} {
		if got, err := readWith(days, trace.Options{DateOrder: order}); err != nil || got[1].At != want {
			t.Errorf("%s: %v", order, err)
		}
	}
	if got, err := read("id,time,lat,lon\na,03/04/2021,0,0\na,03/05/2021,0,0\na,03/13/2021,0,0\n"); err != nil || got[1].At != 24*time.Hour || got[2].At != 9*24*time.Hour {
		t.Error("a late row does not settle the early ones: ", err)
	}
	altitude := func(text, decimal string) float64 {
		got, err := readWith(text, trace.Options{Decimal: decimal})
		if err != nil {
			t.Fatal(err)
		}
		return math.Round(1000*(dis.Location(got[0].Payload)[0]-6378137)) / 1000
	}
	late := thousands + strings.Repeat("a;1;0;0;7\n", 2000)
	if got := [...]float64{
		altitude(thousands, "comma"), altitude(thousands, "point"), altitude(late+"a;2;0;0;7,5\n", ""), altitude(late+"a;2;0.5;0;7\n", ""),
		altitude("id;time;lat;lon;alt\na;0,5;0;0;1.250\n", ""), altitude("id,time,lat,lon,Altitude (ft)\na,0,0,0,1000\n", ""),
	}; got != [...]float64{1.25, 1250, 1.25, 1250, 1250, 304.8} {
		t.Error(got)
	}
}

func TestGuessesAreTold(t *testing.T) {
	for text, want := range map[string]string{
		"id,time,lat,lon\na,03/04/2021 10:00,0,0\n": "set date_order to choose", "id,time,lat,lon\n\xcc\xe8\xf0,0,0,0\n": "add encoding",
		"id,time,lat,lon\na,43312.458333,0,0\na,43412,0,0\n": "time_unit: days", "id,time,lat,lon": "no rows", "id,time,lat,lon,alt\na,0,0,0,38000\n": "look like feet",
		"id,time,lat,lon,Alt (furlongs)\na,0,0,0,1\n": "altitude_unit", "id,date,time,lat,lon\na,2021-03-14,235959,0,0\n": "without the column", "id,time,lat,lon\na,23:59:59,0,0\na,0:00:00,0,0\n": "pass midnight", clean + clean: "1 lines repeat the header", clean: "",
	} {
		if tracks, err := trace.ReadTracks("f", []byte(text), trace.Options{}); err != nil || !strings.Contains(fmt.Sprint(tracks.Notes), want) || (want == "") != (tracks.Notes == nil) {
			t.Errorf("%q: %+v, %v", text, tracks, err)
		}
	}
	tracks, err := trace.ReadTracks("f", []byte("id,time,lat,lon\n\xcc\xe8\xf0,43312.5,0,0\nb,43312.75,0,0\n"), trace.Options{Encoding: "cp1251", TimeUnit: "days"})
	if err != nil || tracks.Entities[0] != "Мир" || tracks.Notes != nil || tracks.Datagrams(dis.Class{}, 1)[1].At != 6*time.Hour {
		t.Errorf("%+v, %v", tracks, err)
	}
}

func TestTheEntityIsAVehicleThatRepeats(t *testing.T) {
	for columns, want := range map[string]string{
		"trip_id,vehicle_id": "vehicle_id", "TripID,Bus No": "Bus No", "flight,Tail Number": "Tail Number", "trip_id,vehicle_name": "vehicle_name",
		"name,mmsi": "mmsi", "VesselName,ship": "ship", "trip,VesselType": "trip", "callsign,id": "id", "unit,id": "id",
	} {
		tracks, err := trace.ReadTracks("f", []byte(columns+",time,lat,lon\na,b,0,0,0\na,b,1,0,0\n"), trace.Options{})
		if err != nil || tracks.Columns["id"] != want {
			t.Errorf("%s: %+v, %v", columns, tracks, err)
		}
	}
	text := "entity,vehicle,trip,time,lat,lon\n"
	for row := range 3 {
		text += fmt.Sprintf("%d,,t%d,0,0,0\n", row, row%2)
	}
	if tracks, err := trace.ReadTracks("f", []byte(text), trace.Options{}); err != nil || tracks.Columns["id"] != "trip" {
		t.Errorf("with one column that numbers rows, and one that is empty: %+v, %v", tracks, err)
	}
}

func TestAnIDThatASpreadsheetTookForANumberIsTheSameEntity(t *testing.T) {
	text := "id;time;lat;lon\n" + strings.Join([]string{"367000140", "367.000.140", "367,000,140.0", "367 000 140", "367000140,0", "1.5", "1.50", ""}, ";0;0;0\n")
	if tracks, err := trace.ReadTracks("f", []byte(text), trace.Options{}); err != nil || fmt.Sprint(tracks.Entities) != "[367000140 1.5 1.50]" {
		t.Errorf("%+v, %v", tracks, err)
	}
}

func TestHemispheresAreRead(t *testing.T) {
	for _, text := range []string{
		"lat,lon\na,0,-33.5,-70.25", "lat,N/S,lon,E/W\na,0,33.5,S,70.25,W", "Latitude (°S),Longitude (deg W)\na,0,33.5,70.25", "lat,lon\na,0,33.5 S,W70.25",
		"lat,lon\na,0,33°30'S,-70° 15′ 0″", "lat (rad),lon [radians]\na,0,-0.5846852994181004,-1.2260937995260166", "lat,lon,lat_dir,lon_dir,heading\na,0,33.5,70.25,s,w,N",
	} {
		tracks, err := trace.ReadTracks("f", []byte("id,time,"+text), trace.Options{})
		if err != nil || math.Abs(tracks.Ranges["lat"][0]+33.5)+math.Abs(tracks.Ranges["lon"][0]+70.25) > 1e-9 {
			t.Errorf("%q: %+v, %v", text, tracks, err)
		}
	}
	if got, err := readWith("id,time,lat,lon\na,21-03-14,0,0\na,21-03-15,0,0\n", trace.Options{DateOrder: "year-first"}); err != nil || got[1].At != 24*time.Hour {
		t.Error("year first: ", err)
	}
}

func TestFieldsTakeTheSameForms(t *testing.T) {
	space, _ := filter.NewSpace(filter.Point(filter.Field{Name: "x", Type: filter.I16}))
	want, _, _ := trace.ReadFields("f", []byte("time,x\n0,1200\n1.5,-3\n"), space, trace.Options{}, 2)
	for _, text := range []string{
		" Time ;X\n0;1.200\n1,5;\u22123\n", "x\ttimestamp\n1200\t1615716000000\n-3\t1615716001500\n", "time,x\n14/03/2021 23:59:59,1200\n15/03/2021 00:00:00.5,-3\n",
	} {
		if got, _, err := trace.ReadFields("f", []byte(text), space, trace.Options{}, 2); err != nil || len(got) != 2 || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(clean)
	f.Add(twoTracks)
	f.Add("at,Position,speed\nUTC,deg,m/s\n2020-10-25 02:30 Europe/Zurich,POINT (8 50),3 m/s\nTotal: 1")
	f.Add("time;x\n0,5;-3\n")
	f.Add("bus no,TimeMs,lat (rad),N/S,lon,Alt [ft MSL]\n\"1.234\",23:59,1,S,8°1'2\"W,\n")
	f.Add("date;time;x\n3/14/21;1:02 PM;1.200,0\n")
	space, _ := filter.NewSpace(filter.Point(filter.Field{Name: "x", Type: filter.I16}))
	f.Fuzz(func(t *testing.T, text string) {
		_, tracksErr := read(text)
		_, _, fieldsErr := trace.ReadFields("f", []byte(text), space, trace.Options{}, 2)
		_, studyErr := trace.Study("f", []byte(text), trace.Options{})
		for _, err := range []error{tracksErr, fieldsErr, studyErr} {
			if err != nil && !input.Is(err) {
				t.Error(err)
			}
		}
	})
}
