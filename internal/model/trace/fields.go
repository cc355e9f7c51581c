package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/bulk"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

// ReadFields takes the bytes of a trace whose columns are the time and the fields of a space. Each payload has the given size.
func ReadFields(
	file string, data []byte, space *filter.Space, options Options, size int,
) (_ []traffic.Datagram, _ Reading, err error) {
	defer func() { err = blameFormat(file, data, err) }()
	fields, finders := traffic.Fields(space), []finder{}
	for _, f := range fields {
		finders = append(finders, options.finder(f.Name, []string{f.Name}, nil))
	}
	r, err := open(file, data, options, append(finders, options.timeFinder()))
	if err != nil {
		return nil, Reading{}, err
	}
	at := make([]int, len(fields))
	for i, f := range fields {
		if at[i] = finders[i](r.table); at[i] < 0 {
			return nil, Reading{}, r.missing(f.Name, "add such a column, or name it in the trace's columns")
		}
		r.choose(f.Name, at[i])
	}
	timeColumn, err := r.needTime()
	if err != nil {
		return nil, Reading{}, err
	}
	datagrams := bulk.Make[traffic.Datagram](0, r.mostRows())
	err = r.read(timeColumn, at, func(cells row) (err error) {
		if int64(len(datagrams))*int64(size) > traffic.MaxBytes {
			return fmt.Errorf("the payloads are over the limit of %d GB; split the trace", int64(traffic.MaxBytes)>>30)
		}
		d := traffic.Datagram{Payload: make([]byte, size)}
		d.At, err = r.times.read(cells)
		for i := 0; i < len(fields) && err == nil; i++ {
			var text string
			if text, err = r.numbers.read(cells, at[i], false); err == nil {
				err = traffic.PutText(d.Payload, fields[i], text)
			}
		}
		datagrams = append(datagrams, d)
		return err
	})
	return traffic.FromZero(datagrams), r.Reading, err
}

// needTime is chooseTime for a trace that has no positions.
func (r *reader) needTime() (int, error) {
	column, err := r.chooseTime()
	if err == nil && column < 0 {
		err = marked{r.missing("the time", "add a column named time, or name it in the trace's columns"), ErrNoTime}
	}
	return column, err
}

// A Survey is of a trace whose space is not known.
type Survey struct {
	Reading
	Rows int
	// Numeric are the columns, beside the time, that hold nothing but numbers. Values has the first one's.
	Numeric []string
	Values  []float64
}

// Study reads any trace that has a time column.
func Study(file string, data []byte, options Options) (_ *Survey, err error) {
	defer func() { err = blameFormat(file, data, err) }()
	r, err := open(file, data, options, []finder{options.timeFinder()})
	if err != nil {
		return nil, err
	}
	timeColumn, err := r.needTime()
	if err != nil {
		return nil, err
	}
	r.noteUnreadPositions()
	numeric := r.columnsWhere(func(column int) bool { return r.name(column) != "" && column != timeColumn })
	s, values := &Survey{}, make([][]float64, len(r.header))
	err = r.read(timeColumn, slices.Clone(numeric), func(cells row) error {
		const mostValues = 10_000
		_, err := r.times.read(cells)
		s.Rows++
		numeric = slices.DeleteFunc(numeric, func(column int) bool {
			text, doubt := r.numbers.read(cells, column, false)
			value, notNumber := strconv.ParseFloat(text, 64)
			if err = cmp.Or(err, doubt); s.Rows <= mostValues {
				values[column] = append(values[column], value)
			}
			return notNumber != nil
		})
		return err
	})
	for _, column := range slices.Backward(numeric) {
		s.Numeric = append(s.Numeric, r.name(column))
		s.Values = values[column]
		r.choose(strings.ToLower(r.name(column)), column)
	}
	slices.Reverse(s.Numeric)
	s.Reading = r.Reading
	return s, err
}
