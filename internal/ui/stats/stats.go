// Package stats gives a mean with its confidence interval.
package stats

import "math"

// An Estimate is a mean, and half the width of its 95% interval.
type Estimate struct {
	Mean     float64 `json:"mean"`
	Interval float64 `json:"interval"`
}

// Mean takes one or more values. One has no interval.
func Mean(values []float64) (e Estimate) {
	n, squares := float64(len(values)), 0.0
	for _, v := range values {
		e.Mean += v
	}
	e.Mean /= n
	for _, v := range values {
		squares += (v - e.Mean) * (v - e.Mean)
	}
	if len(values) > 1 {
		e.Interval = student(n-1) * math.Sqrt(squares/(n-1)/n)
	}
	return e
}

// Ratio is that of the means of values in pairs. Its interval is by the delta method, and it is zero if the mean
// of the denominators is.
func Ratio(numerators, denominators []float64) Estimate {
	below := Mean(denominators).Mean
	if below == 0 {
		return Estimate{}
	}
	ratio := Mean(numerators).Mean / below
	residuals := make([]float64, len(numerators))
	for i := range residuals {
		residuals[i] = (numerators[i] - ratio*denominators[i]) / below
	}
	return Estimate{Mean: ratio, Interval: Mean(residuals).Interval}
}

// student is the 97.5% point of Student's t: exact for the first four degrees of freedom, and then by its series in the normal's.
func student(freedom float64) float64 {
	if freedom <= 4 {
		return [...]float64{12.706, 4.303, 3.182, 2.776}[int(freedom)-1]
	}
	const z = 1.959964
	power := func(n float64) float64 { return math.Pow(z, n) }
	return z + (power(3)+z)/(4*freedom) + (5*power(5)+16*power(3)+3*z)/(96*freedom*freedom) + (3*power(7)+19*power(5)+17*power(3)-15*z)/(384*freedom*freedom*freedom)
}
