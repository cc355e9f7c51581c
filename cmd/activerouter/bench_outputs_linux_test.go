package main

import (
	"reflect"
	"testing"

	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/page"
	"github.com/activerouter/activerouter/internal/ui/results"
)

// fillExample gives each list three items, and each number the place of its item.
func fillExample(value reflect.Value, place int) {
	const items = 3
	switch {
	case !value.CanSet():
	case value.CanInt(), value.CanUint(), value.CanFloat():
		value.Set(reflect.ValueOf(place).Convert(value.Type()))
	case value.Kind() == reflect.Struct:
		for _, field := range value.Fields() {
			fillExample(field, place)
		}
	case value.Kind() == reflect.Slice:
		value.Set(reflect.MakeSlice(value.Type(), items, items))
		for i := range items {
			fillExample(value.Index(i), i+1)
		}
	}
}

func TestEveryBenchmarkCanWriteItsResult(t *testing.T) {
	for _, command := range benchCommand().Commands() {
		for _, name := range benchOutputFlags {
			if command.Flag(name) == nil {
				t.Errorf("bench %s has no --%s", command.Name(), name)
			}
		}
		// This one has a table and a page of its own design.
		if command.Name() == "throughput" {
			continue
		}
		result := reflect.New(command.Flag("json").Value.(cli.JSONValue).Printed).Elem()
		fillExample(result, 1)
		tables := results.Tables(result)
		_, err := page.Benchmark{Tables: tables, Plots: results.Plots(tables)}.HTML()
		if err != nil || len(tables) == 0 {
			t.Errorf("bench %s has %d tables: %v", command.Name(), len(tables), err)
		}
	}
}
