package ground

import (
	"math"

	"github.com/activerouter/activerouter/internal/match/geo"
)

const (
	equatorialRadius = 6378137.0
	flattening       = 1 / 298.257223563
	polarRadius      = equatorialRadius * (1 - flattening)
	radiansPerDegree = math.Pi / 180

	// Farthest is the distance in metres from any place to its antipode, which is half a meridian.
	Farthest = 20_003_931.4587
)

// travel follows a geodesic from a place on the prime meridian, by Vincenty's direct method. The azimuth is in
// radians. isShortest is false if the geodesic has gone so far that another way to its end is shorter.
//
// The names are those of the method: sigma is an arc of the auxiliary sphere, and alpha the azimuth at the equator.
func travel(lat, azimuth, distance float64) (end geo.Position, isShortest bool) {
	sinLat, cosLat := math.Sincos(lat * radiansPerDegree)
	sinU, cosU := math.Sincos(math.Atan2((1-flattening)*sinLat, cosLat))
	sinAzimuth, cosAzimuth := math.Sincos(azimuth)
	sigmaAtStart := math.Atan2(sinU, cosU*cosAzimuth)
	sinAlpha := cosU * sinAzimuth
	cosSquaredAlpha := 1 - sinAlpha*sinAlpha

	sigma := arcOf(distance, sigmaAtStart, cosSquaredAlpha)
	sinSigma, cosSigma := math.Sincos(sigma)
	cosMiddle := math.Cos(2*sigmaAtStart + sigma)
	northward := sinU*cosSigma + cosU*sinSigma*cosAzimuth
	outward := math.Hypot(sinAlpha, sinU*sinSigma-cosU*cosSigma*cosAzimuth)
	lonOnSphere := math.Atan2(sinSigma*sinAzimuth, cosU*cosSigma-sinU*sinSigma*cosAzimuth)
	c := flattening / 16 * cosSquaredAlpha * (4 + flattening*(4-3*cosSquaredAlpha))
	lag := (1 - c) * flattening * sinAlpha * (sigma + c*sinSigma*(cosMiddle+c*cosSigma*(2*cosMiddle*cosMiddle-1)))

	end.Lat = math.Atan2(northward, (1-flattening)*outward) / radiansPerDegree
	end.Lon = (lonOnSphere - lag) / radiansPerDegree
	return end, sigma <= math.Pi
}

// arcOf returns the arc of the auxiliary sphere that a length of a geodesic spans. The numbers are Vincenty's series.
func arcOf(distance, sigmaAtStart, cosSquaredAlpha float64) float64 {
	u2 := cosSquaredAlpha * (equatorialRadius*equatorialRadius/(polarRadius*polarRadius) - 1)
	a := 1 + u2/16384*(4096+u2*(-768+u2*(320-175*u2)))
	b := u2 / 1024 * (256 + u2*(-128+u2*(74-47*u2)))
	first := distance / (polarRadius * a)
	sigma := first
	// Each round gains more than two digits.
	const rounds = 6
	for range rounds {
		sin, cos := math.Sincos(sigma)
		middle := math.Cos(2*sigmaAtStart + sigma)
		third := b / 6 * middle * (4*sin*sin - 3) * (4*middle*middle - 3)
		sigma = first + b*sin*(middle+b/4*(cos*(2*middle*middle-1)-third))
	}
	return sigma
}
