package main

import (
	"bytes"
	"os"
	"testing"
)

func TestTheGeneratedFilesMatchTheirSource(t *testing.T) {
	t.Chdir("..")
	compared := 0
	err := generate(func(path string, content []byte) error {
		compared++
		committed, err := os.ReadFile(path)
		if !bytes.Equal(committed, content) {
			t.Errorf("%s is out of date; run: go generate ./internal/hla", path)
		}
		return err
	})
	if err != nil || compared == 0 {
		t.Fatalf("%d files were generated: %v", compared, err)
	}
}
