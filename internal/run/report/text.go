package report

import (
	"cmp"
	"fmt"
	"strings"
)

// PartnerFigures are nil with no partner.
func PartnerFigures(r *Report) map[string]float64 {
	return cmp.Or(r.Partner, &Partner{}).Figures
}

// Reasons lists the counts that are not zero.
func Reasons[Count int | uint64](names []string, counts ...Count) string {
	var parts []string
	for i, count := range counts {
		if count > 0 {
			parts = append(parts, fmt.Sprint(count, " ", names[i]))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "-")
}

// MissedText gives a count with its causes.
func MissedText(count int, by Causes) string {
	if count == 0 {
		return "0"
	}
	names := []string{"settling", "loss", "queue", "shed", "fault", "control", "unexplained"}
	reasons := Reasons(names, by.Settling, by.Loss, by.Queue, by.Shed, by.Fault, by.Control, by.Unexplained)
	return fmt.Sprintf("%d (%s)", count, reasons)
}

// DropsText lists the reasons.
func DropsText(d Drops) string {
	names := []string{"filtered", "no route", "wrong port", "TTL", "queue", "shed", "malformed"}
	return Reasons(names, d.Filtered, d.NoRoute, d.WrongPort, d.TTL, d.Queue, d.Shed, d.Malformed)
}

// Size gives bytes their unit.
func Size(bytes uint64) string {
	switch value := float64(bytes); {
	case value >= 1e9:
		return fmt.Sprintf("%.2f GB", value/1e9)
	case value >= 1e6:
		return fmt.Sprintf("%.2f MB", value/1e6)
	case value >= 1e3:
		return fmt.Sprintf("%.1f kB", value/1e3)
	}
	return fmt.Sprint(bytes, " B")
}
