// Package results turns the result of any benchmark into tables and plots, by the names that it has in JSON.
//
// Tables flattens a result. Plots, in plots.go, finds what a table sweeps, and names.go reads units from names.
package results

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

const (
	// summaryName is the table of what is outside any list, and listName that of a result which is itself a list.
	summaryName = "summary"
	listName    = "results"
	// stepColumn counts the items of a list of numbers, from 1.
	stepColumn = "step"
)

// A Kind is a column's type.
type Kind int

// Text includes true and false.
const (
	Text Kind = iota
	Whole
	Real
)

// A Column is named by its JSON keys, joined with underscores.
type Column struct {
	Name string
	Kind Kind
}

// A Cell has a Number too, unless its column is of Text.
type Cell struct {
	Text   string
	Number float64
}

// A Row has no cell for a figure that was not measured.
type Row map[string]Cell

// A Table is one list of a result.
type Table struct {
	Name    string
	Columns []Column
	Rows    []Row
}

// A field is a cell with its column.
type field struct {
	Column
	Cell
	absent bool
}

// A list is one that a record holds, of records or of numbers.
type list struct {
	name  string
	items reflect.Value
}

// A record is a struct, taken apart.
type record struct {
	fields []field
	lists  []list
}

// A flattener collects tables in the order in which it meets them.
type flattener struct {
	tables []Table
}

// Tables has one for each list in a result, and a summary of the rest. The rows of a list within a list start with
// the cells of the row that holds them.
func Tables(result reflect.Value) []Table {
	var top record
	if result.Kind() == reflect.Slice {
		top.read(listName, result, false)
	} else {
		top.read("", result, false)
	}
	var f flattener
	if slices.ContainsFunc(top.fields, func(own field) bool { return !own.absent }) {
		f.addRow(summaryName, top.fields)
	}
	for _, l := range top.lists {
		f.addList(l, nil)
	}
	return f.tables
}

func (f *flattener) addList(l list, inherited []field) {
	for i := range l.items.Len() {
		item := reflect.Indirect(l.items.Index(i))
		if item.Kind() == reflect.Struct {
			f.addRecord(l.name, item, inherited)
			continue
		}
		// A number in a series is told from others by its holder's names and its place.
		r := record{fields: slices.DeleteFunc(slices.Clone(inherited), func(f field) bool { return f.Kind != Text })}
		r.read(stepColumn, reflect.ValueOf(i+1), false)
		r.read(l.name, item, false)
		f.addRow(l.name, r.fields)
	}
}

func (f *flattener) addRecord(table string, item reflect.Value, inherited []field) {
	r := record{fields: slices.Clone(inherited)}
	r.read("", item, false)
	isRepeatedBelow := slices.ContainsFunc(r.lists, func(l list) bool {
		return l.items.Len() > 0 && l.items.Type().Elem().Kind() == reflect.Struct
	})
	if !isRepeatedBelow {
		f.addRow(table, r.fields)
	}
	for _, l := range r.lists {
		f.addList(l, r.fields)
	}
}

func (f *flattener) addRow(name string, fields []field) {
	at := slices.IndexFunc(f.tables, func(t Table) bool { return t.Name == name })
	if at < 0 {
		at = len(f.tables)
		f.tables = append(f.tables, Table{Name: name})
	}
	t := &f.tables[at]
	row := Row{}
	for _, own := range fields {
		if !slices.Contains(t.Columns, own.Column) {
			t.Columns = append(t.Columns, own.Column)
		}
		if !own.absent {
			row[own.Name] = own.Cell
		}
	}
	t.Rows = append(t.Rows, row)
}

// read adds a value. One that is absent from the JSON still has its columns, so that they do not depend on the run.
func (r *record) read(name string, value reflect.Value, absent bool) {
	switch value.Kind() {
	case reflect.Pointer:
		if value.IsNil() {
			r.read(name, reflect.Zero(value.Type().Elem()), true)
		} else {
			r.read(name, value.Elem(), absent)
		}
	case reflect.Struct:
		r.readStruct(name, value, absent)
	case reflect.Map:
		keys := value.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		for _, key := range keys {
			r.read(join(name, fmt.Sprint(key)), value.MapIndex(key), absent)
		}
	case reflect.Slice, reflect.Array:
		if value.Type().Elem().Kind() == reflect.String {
			r.read(name, reflect.ValueOf(joinTexts(value)), absent)
		} else {
			r.lists = append(r.lists, list{name, value})
		}
	default:
		kind, cell := cellOf(value)
		r.fields = append(r.fields, field{Column{name, kind}, cell, absent})
	}
}

func (r *record) readStruct(prefix string, value reflect.Value, absent bool) {
	for member, inner := range value.Fields() {
		key, options, _ := strings.Cut(member.Tag.Get("json"), ",")
		switch {
		case key == "-" || !member.IsExported():
		case member.Anonymous && key == "":
			r.read(prefix, inner, absent)
		default:
			omitted := strings.Contains(options, "omit") && inner.IsZero()
			r.read(join(prefix, cmp.Or(key, member.Name)), inner, absent || omitted)
		}
	}
}

func join(prefix, key string) string { return strings.TrimPrefix(prefix+"_"+key, "_") }

func joinTexts(items reflect.Value) string {
	var texts []string
	for _, item := range items.Seq2() {
		texts = append(texts, item.String())
	}
	return strings.Join(texts, "; ")
}
