package trace

import (
	"slices"
	"strings"
	"unicode"
)

// A nameIndex has a header's names in the forms by which they are looked up, so that no search works them out again.
type nameIndex struct {
	// plainNames and words go by column.
	plainNames []string
	words      [][]string
	// byName and byPlainName give the first column that has a name.
	byName, byPlainName map[string]int
}

func indexNames(header []string) nameIndex {
	index := nameIndex{byName: map[string]int{}, byPlainName: map[string]int{}}
	index.plainNames = make([]string, len(header))
	index.words = make([][]string, len(header))
	for column, name := range slices.Backward(header) {
		index.plainNames[column] = plain(name)
		index.words[column] = wordsOf(name)
		index.byName[strings.TrimSpace(name)] = column
		index.byPlainName[index.plainNames[column]] = column
	}
	return index
}

// plain drops case, spaces, punctuation and a unit in brackets from a column's name.
func plain(name string) string {
	if at := strings.IndexAny(name, "(["); at > 0 {
		name = name[:at]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// wordsOf splits a name such as "location-lat" or "GpsLat1" into words of lower-case letters.
func wordsOf(name string) []string {
	var spaced strings.Builder
	afterLowerCase := false
	for _, r := range name {
		if afterLowerCase && unicode.IsUpper(r) {
			spaced.WriteByte(' ')
		}
		afterLowerCase = unicode.IsLower(r)
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
}

// column returns the first of some names that the header has, or -1.
func (n *nameIndex) column(names ...string) int {
	for _, name := range names {
		if at, found := n.byName[name]; found {
			return at
		}
		if at, found := n.byPlainName[plain(name)]; found {
			return at
		}
	}
	return -1
}

// hasWord reports whether a column's name has one of some words.
func (n *nameIndex) hasWord(column int, words []string) bool {
	return slices.ContainsFunc(n.words[column], func(word string) bool { return slices.Contains(words, word) })
}

// columnsWhere lists the columns that pass a test.
func (n *nameIndex) columnsWhere(passes func(column int) bool) (columns []int) {
	for column := range n.plainNames {
		if passes(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

// firstOf is -1 if there is no column.
func firstOf(columns []int) int {
	if len(columns) == 0 {
		return -1
	}
	return columns[0]
}

func (t *table) name(column int) string { return strings.TrimSpace(t.header[column]) }

func (t *table) listNames(columns []int) string {
	var names []string
	for _, column := range columns {
		names = append(names, t.name(column))
	}
	return strings.Join(names, ", ")
}
