package compare

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
)

const (
	mostRuns = 1000
	// mostRangedKeys bounds the readings of the ranges that are tried, which double with each key.
	mostRangedKeys = 6
)

// A variation is one --vary.
type variation struct {
	key    string
	values []string
	// isRange says that some of the values came from a range.
	isRange bool
}

// New lists every combination of some KEY=A,B,..., in which a value may be a range such as 1..8.
// The function loads reports whether the scenario takes some settings. A range that it takes as written is one value.
func New(varied []string, seeds int, loads func(settings []string) bool) (*Comparison, error) {
	if seeds < 1 || seeds > mostRuns {
		return nil, input.Errorf("", 0, "--seeds must be from 1 to %d", mostRuns)
	}
	variations, err := parseVariations(varied)
	if err != nil {
		return nil, err
	}
	variations, err = readRanges(variations, loads)
	if err != nil {
		return nil, err
	}
	c := &Comparison{Version: 1, Seeds: seeds, Runs: []Run{{Settings: map[string]string{}}}, variations: variations}
	for _, v := range variations {
		if len(c.Runs)*len(v.values) > mostRuns {
			return nil, input.Errorf("", 0,
				"the combinations are over the limit of %d runs; give fewer keys or values to --vary", mostRuns)
		}
		c.Keys = append(c.Keys, v.key)
		c.Runs = v.multiply(c.Runs)
	}
	return c, nil
}

func parseVariations(varied []string) (variations []variation, _ error) {
	for _, vary := range varied {
		key, list, _ := strings.Cut(vary, "=")
		values := splitValues(list)
		switch {
		case key == "" || slices.Contains(values, ""):
			return nil, input.Errorf("", 0,
				"--vary %.80q is not KEY=A,B,... or KEY=FIRST..LAST, such as filtering.budget=0,4,64", vary)
		case slices.ContainsFunc(variations, func(v variation) bool { return v.key == key }):
			return nil, input.Errorf("", 0, "%.80s is varied twice; list all its values in one --vary", key)
		}
		variations = append(variations, variation{key: key, values: values})
	}
	return variations, nil
}

// multiply returns each run with each of the values.
func (v variation) multiply(runs []Run) (product []Run) {
	for _, run := range runs {
		for _, value := range v.values {
			settings := maps.Clone(run.Settings)
			settings[v.key] = value
			product = append(product, Run{Settings: settings})
		}
	}
	return product
}

// readRanges expands the ranges of as few keys as the scenario needs, since 1..8 may also be a list of names.
// If no reading loads, it expands them all, and the runs will say what is wrong.
func readRanges(written []variation, loads func(settings []string) bool) ([]variation, error) {
	var ranged []int
	for i, v := range written {
		if slices.ContainsFunc(v.values, looksLikeRange) {
			ranged = append(ranged, i)
		}
	}
	if len(ranged) == 0 || loads(sampleSettings(written, written)) {
		return written, nil
	}
	if len(ranged) > mostRangedKeys {
		return nil, input.Errorf("", 0, "%d keys have ranges; give ranges to at most %d", len(ranged), mostRangedKeys)
	}
	var reading []variation
	var err error
	for _, chosen := range subsetsBySize(len(ranged)) {
		reading, err = expandKeys(written, ranged, chosen)
		if err == nil && loads(sampleSettings(written, reading)) {
			break
		}
	}
	return reading, err
}

// subsetsBySize lists the sets of so many things, as bits, from those of one to that of all.
func subsetsBySize(things int) (subsets []uint) {
	for set := uint(1); set < 1<<things; set++ {
		subsets = append(subsets, set)
	}
	slices.SortStableFunc(subsets, func(a, b uint) int { return cmp.Compare(bits.OnesCount(a), bits.OnesCount(b)) })
	return subsets
}

// expandKeys expands the variations, among those that are ranged, whose bits are chosen.
func expandKeys(written []variation, ranged []int, chosen uint) ([]variation, error) {
	reading := slices.Clone(written)
	for bit, i := range ranged {
		if chosen&(1<<bit) == 0 {
			continue
		}
		expanded, err := written[i].expand()
		if err != nil {
			return nil, err
		}
		reading[i] = expanded
	}
	return reading, nil
}

func (v variation) expand() (variation, error) {
	expanded := variation{key: v.key, isRange: true}
	for _, value := range v.values {
		if !looksLikeRange(value) {
			expanded.values = append(expanded.values, value)
			continue
		}
		values, err := expandRange(value)
		if err != nil {
			return v, input.Errorf("", 0, "--vary %.80s has the range %.80q: %v", v.key, value, err)
		}
		expanded.values = append(expanded.values, values...)
	}
	return expanded, nil
}

// sampleSettings are those of one run of a reading, with each key's value from where its first range was written.
func sampleSettings(written, reading []variation) (settings []string) {
	for i, v := range reading {
		at := max(0, slices.IndexFunc(written[i].values, looksLikeRange))
		settings = append(settings, v.key+"="+v.values[at])
	}
	return settings
}

// splitValues leaves alone the commas inside brackets, as in within(47, 8, 5000).
func splitValues(list string) (values []string) {
	depth, start := 0, 0
	for i, c := range list + "," {
		switch {
		case strings.ContainsRune("([{", c):
			depth++
		case strings.ContainsRune(")]}", c):
			depth--
		case c == ',' && (depth <= 0 || i == len(list)):
			values, start = append(values, strings.TrimSpace(list[start:i])), i+1
		}
	}
	return values
}
