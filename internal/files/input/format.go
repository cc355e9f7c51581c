package input

import (
	"fmt"
	"regexp"
	"strings"
)

// These formats are read, each by one kind of reader.
const (
	GPX     = "GPX"
	GraphML = "GraphML"
	SNDlib  = "SNDlib XML"
	FOM     = "an HLA object model"
)

// JSON may be a scenario, since YAML includes it.
const JSON = "JSON"

// A signature is the bytes that a binary format has at an offset.
type signature struct {
	offset int
	bytes  string
	format string
}

var signatures = []signature{
	{0, "\x1f\x8b", "gzip inside another archive"},
	{0, "PK\x03\x04", "a zip inside another archive"},
	{4, "1AY&SY", "packed with bzip2"},
	{0, "\xfd7zXZ\x00", "packed with xz"},
	{0, "\x28\xb5\x2f\xfd", "packed with Zstandard"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive"},
	{0, "Rar!\x1a\x07", "a RAR archive"},
	{257, "ustar", "a tar archive"},
	{0, "PAR1", "Parquet"},
	{0, "ARROW1", "Arrow or Feather"},
	{0, "SQLite format 3\x00", "an SQLite database or GeoPackage"},
	{0, "\x89HDF", "HDF5 or NetCDF"},
	{0, "CDF\x01", "NetCDF"},
	{0, "CDF\x02", "NetCDF"},
	{0, "\xd0\xcf\x11\xe0", "a workbook or document, such as .xls"},
	{0, "\x00\x00\x27\x0a", "a shapefile"},
	{8, ".FIT", "Garmin FIT"},
	{0, "%PDF-", "PDF"},
}

// xmlFormats go by the name of the root element, in lower case.
var xmlFormats = map[string]string{
	"gpx":                    GPX,
	"graphml":                GraphML,
	"objectmodel":            FOM,
	"kml":                    "KML",
	"gexf":                   "GEXF",
	"osm":                    "OpenStreetMap XML",
	"html":                   "a web page",
	"trainingcenterdatabase": "Garmin TCX",
}

// textFormats are tried in order.
var textFormats = []struct{ pattern, format string }{
	{`^version https://git-lfs`, "a Git LFS pointer to a file that was not downloaded"},
	{`(?s)^\s*\{.*"type"\s*:\s*"Feature(Collection)?"`, "GeoJSON"},
	{`^\s*(\{\s*"|\[\s*[\[{])`, JSON},
	{`(?m)^(\\.*\\)?![A-Z]{2}VD[MO],\d`, "raw AIS in NMEA sentences"},
	{`(?m)^\$G[A-Z](RMC|GGA|GLL),`, "NMEA 0183"},
	{`^MSG,\d,`, "a BaseStation (SBS) log"},
	{`(?m)^B\d{13}[NS]\d{8}[EW]`, "an IGC flight log"},
	{`^\?SNDlib native`, "SNDlib's native text"},
	{`(?m)^\s*(strict\s+)?(di)?graph\b[^\n\[:]*\{`, "Graphviz DOT"},
	{`(?im)^\*vertices\s+\d`, "Pajek"},
}

// FormatOf names the format that a file's start shows, in words that can follow "is". It is empty for any other
// file, such as CSV.
func FormatOf(data []byte) string {
	const enough = 8 << 10
	head := data[:min(len(data), enough)]
	for _, s := range signatures {
		if strings.HasPrefix(string(head[min(s.offset, len(head)):]), s.bytes) {
			return s.format
		}
	}
	text := Text(head)
	if format := xmlFormatOf(text); format != "" {
		return format
	}
	for _, candidate := range textFormats {
		if regexp.MustCompile(candidate.pattern).Match(text) {
			return candidate.format
		}
	}
	return ""
}

func xmlFormatOf(text []byte) string {
	const prologue, rootTag = `(?s)^\s*((?:<\?.*?\?>\s*|<!--.*?-->\s*|<![^>]*>\s*)*)`, `<(?:\w+:)?([\w.-]+)([^>]*)`
	found := regexp.MustCompile(prologue + rootTag).FindStringSubmatch(string(text))
	if found == nil {
		return ""
	}
	declarations, root, attributes := found[1], found[2], found[3]
	switch known := xmlFormats[strings.ToLower(root)]; {
	case known != "":
		return known
	case root == "network" && strings.Contains(attributes, "sndlib"):
		return SNDlib
	case declarations != "" || strings.Contains(attributes, "xmlns"):
		return fmt.Sprintf("XML with the root element <%.40s>", root)
	}
	return ""
}
