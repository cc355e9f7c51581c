package traffic

import (
	"fmt"
	"math"
	"strings"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// Describe writes a payload's records in the form that Record reads.
func Describe(space *filter.Space, payload []byte) string {
	if spaces.IsDIS(space) {
		return describeEach(payload, describePDU)
	}
	if len(payload) < space.Size() {
		return "too short for the space"
	}
	return assignments(Fields(space), payload)
}

// DescribeWithNames is Describe, and ends each DIS PDU with the name that a filter has for its type.
func DescribeWithNames(space *filter.Space, payload []byte) string {
	if !spaces.IsDIS(space) {
		return Describe(space, payload)
	}
	return describeEach(payload, func(pdu []byte) string {
		text := describePDU(pdu)
		if !dis.IsEntityState(pdu) {
			text += fmt.Sprint(" exercise=", dis.Exercise(pdu))
		}
		return text + " pdu=" + dis.PDUTypes.Name(dis.Type(pdu))
	})
}

// PDUNames names the type of each PDU of a payload. It is nil outside DIS.
func PDUNames(space *filter.Space, payload []byte) (names []string) {
	if !spaces.IsDIS(space) {
		return nil
	}
	for _, pdu := range dis.PDUs(payload) {
		names = append(names, dis.PDUTypes.Name(dis.Type(pdu)))
	}
	return names
}

func describeEach(payload []byte, describe func(pdu []byte) string) string {
	var records []string
	for _, pdu := range dis.PDUs(payload) {
		records = append(records, describe(pdu))
	}
	if len(records) == 0 {
		return "not DIS"
	}
	return strings.Join(records, "; ")
}

func describePDU(pdu []byte) string {
	if !dis.IsEntityState(pdu) {
		return fmt.Sprint("PDU type ", dis.Type(pdu))
	}
	const positionFields = 3
	at := geo.FromGeocentric(dis.Location(pdu))
	// Adding zero turns a negative zero into a plain one.
	altitude := math.Round(10*at.Alt)/10 + 0
	others := assignments(Fields(filter.DIS())[positionFields:], pdu)
	return fmt.Sprintf("lat=%.6f lon=%.6f alt=%.1f %s", at.Lat, at.Lon, altitude, others)
}

func assignments(fields []filter.Field, record []byte) string {
	texts := make([]string, len(fields))
	for i, f := range fields {
		texts[i] = f.Name + "=" + Text(record, f)
	}
	return strings.Join(texts, " ")
}
