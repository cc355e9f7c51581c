package oracle

import (
	"math"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// The distances were computed by GeographicLib.
func TestGroundDistanceAgreesWithGeographicLib(t *testing.T) {
	for _, c := range []struct{ lat1, lon1, lat2, lon2, metres float64 }{
		{47.46, 8.55, 47.5, 8.6, 5829.242},
		{40.6, -73.8, 51.6, -0.5, 5551759.400},
		{-30, 0, 29.9, 179.8, 19989832.828},
		{0, 0, 0, 179, 19926188.852},
		{0, 0, 0, 179.7, 19995624.890},
		{0, 0, 0, 180, 20003931.459},
		{90, 0, -90, 0, 20003931.459},
		{90, 0, 10, 77, 8896110.896},
		{60, 179.9, 60, -179.9, 11159.996},
		{89.999, 10, 89.999, -170, 223.388},
		{45, 0, -45, 179.9, 20003008.422},
		{0, 0, 0.001, 90, 10018754.171},
		{12, 34, 12, 34, 0.000},
	} {
		if got := GroundDistance(c.lat1, c.lon1, c.lat2, c.lon2); !(math.Abs(got-c.metres) < 0.002) {
			t.Errorf("%+v: got %.3f", c, got)
		}
	}
}

func TestTheMarginIsAllowedButNotWanted(t *testing.T) {
	// The entity is 1,113 m east of the prime meridian, and 1,106 m north of the equator.
	entity := (&dis.EntityState{Location: geo.Position{Lat: 0.01, Lon: 0.01, Alt: 500}.Geocentric()}).Encode()
	for expression, isAllowed := range map[string]bool{
		"over(0, 0.01, 1010)": true, "over(0, 0.01, 1000)": false,
		"!over(0, 0.01, 1200)": true, "!over(0, 0.01, 1210)": false,
		"lat > 0.0108": true, "lat > 0.011": false,
		"lon < 0.0092": true, "lon < 0.009": false,
		"!(alt < 599)": true, "!(alt < 601)": false,
	} {
		f, err := New(filter.DIS(), expression)
		if err != nil {
			t.Fatal(err)
		}
		if f.Wants(entity) || f.Allows(entity) != isAllowed || !f.HasMargin() {
			t.Errorf("%s: wanted is %v, and allowed is %v", expression, f.Wants(entity), f.Allows(entity))
		}
	}
}
