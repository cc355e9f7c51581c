package topo

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// The bounds of a place on the Earth. A longitude may count from 0 to 360.
const mostLatitude, mostLongitude = 90, 360

// geography is what the short keys lat, lon and dist say. Generators use the same keys for a plane, so they are
// weighed only once the whole file has been read.
type geography struct {
	// shortPlaced has the nodes that lat and lon have placed.
	shortPlaced map[int]bool
	// unreadable counts the values that are passed over.
	unreadable int
	// inMetres says that the lengths are not in kilometres.
	inMetres bool
}

// placeNode gives the latest node its place, by the best keys that it has.
func (r *reader) placeNode(a attributes) {
	if a["latitude"] != "" && a["longitude"] != "" {
		r.place(Place{
			Y:       r.number("latitude", a["latitude"], -mostLatitude, mostLatitude),
			X:       r.number("longitude", a["longitude"], -mostLongitude, mostLongitude),
			OnEarth: true,
		})
		return
	}
	north, hasNorth := r.optionalNumber(a["lat"])
	east, hasEast := r.optionalNumber(cmp.Or(a["lon"], a["lng"], a["long"]))
	if !hasNorth || !hasEast {
		r.placeAt(a["x"], a["y"])
		return
	}
	r.place(Place{X: east, Y: north, OnEarth: true})
	r.shortPlaced[len(r.Nodes)-1] = true
}

// readLength gives the latest edge its own, if it has one.
func (r *reader) readLength(a attributes) {
	length, given := r.optionalNumber(cmp.Or(a["dist"], a["distance"]))
	if length < 0 {
		r.unreadable++
	} else if given {
		r.edges[len(r.edges)-1].length = &length
	}
}

// optionalNumber does not fail the file, since a key that is not standard may mean something else in it.
func (r *reader) optionalNumber(text string) (_ float64, given bool) {
	const largest = 1e12
	if text == "" {
		return 0, false
	}
	text = strings.TrimSpace(strings.TrimSuffix(text, "km"))
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || !(math.Abs(value) <= largest) {
		r.unreadable++
		return 0, false
	}
	return value, true
}

// settleGeography decides whether lat and lon are degrees, and whether dist is in kilometres.
func (r *reader) settleGeography() {
	if r.unreadable > 0 {
		r.Notes = append(r.Notes,
			fmt.Sprintf("%d values of lat, lon or dist are not usable numbers, and are passed over", r.unreadable))
	}
	if r.isOnPlane() {
		for node := range r.shortPlaced {
			r.Places[node].OnEarth = false
		}
		r.Notes = append(r.Notes, "lat and lon go beyond the Earth's, so they are taken for a plane and give no delay")
	}
	r.inMetres = r.hasLengthsInMetres()
	if r.inMetres {
		r.Notes = append(r.Notes, "dist is read in metres, as the nodes' places show")
	}
}

func (r *reader) isOnPlane() bool {
	for node := range r.shortPlaced {
		if place := r.Places[node]; math.Abs(place.Y) > mostLatitude || math.Abs(place.X) > mostLongitude {
			return true
		}
	}
	return false
}

func (r *reader) hasLengthsInMetres() bool {
	// No cable is so many times as long as the great circle.
	const longestDetour = 300
	var stated, direct float64
	for _, e := range r.edges {
		if flight := r.flight(r.index[e.from], r.index[e.to]); e.length != nil && flight > leastDelay {
			stated += *e.length
			direct += float64(flight) / float64(perKilometre)
		}
	}
	return stated > longestDetour*direct
}

// delayOf takes an edge's own delay, or else that of Latitude and Longitude, of dist, or of lat and lon.
func (r *reader) delayOf(e edge) time.Duration {
	const metresInKilometre = 1000
	flight := r.flight(e.From, e.To)
	hasFullPlaces := flight > 0 && !r.shortPlaced[e.From] && !r.shortPlaced[e.To]
	switch {
	case e.Delay > 0:
		return e.Delay
	case hasFullPlaces || e.length == nil:
		return flight
	case r.inMetres:
		return delay(*e.length/metresInKilometre, perKilometre)
	}
	return delay(*e.length, perKilometre)
}
