package report

import (
	"fmt"
	"math"
)

// NetSaving is the share of all bytes, data and control together, that filters took off the links.
// It is negative if their signalling cost more than they saved.
func NetSaving(plain, filtered *Report) float64 {
	return ShareSaved(float64(plain.Totals.allBytes()), float64(filtered.Totals.allBytes()))
}

func (t *Totals) allBytes() uint64 { return t.LinkBytes + t.ControlBytes }

// ShareSaved is the share by which the second count of bytes is the smaller.
func ShareSaved(plain, filtered float64) float64 { return (plain - filtered) / max(1, plain) }

// Percent gives a share in whole percent, unless that would round it to nothing or to everything.
func Percent(share float64) string {
	const onePercent = 0.01
	nearNothing := share != 0 && math.Abs(share) < onePercent
	nearEverything := share < 1 && share > 1-onePercent
	if nearNothing || nearEverything {
		return fmt.Sprintf("%.2f%%", 100*share)
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

// SavingText is the headline for a net saving, with no full stop.
func SavingText(share float64) string {
	if share <= 0 {
		return "Filters saved no link traffic, net of control traffic"
	}
	return fmt.Sprintf("Filters saved %s of the link traffic, net of control traffic", Percent(share))
}
