package starter

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/save"
)

const (
	allExamples = "all"
	// embedder is the Go file that embeds the examples, and is not one of them.
	embedder = "examples.go"
)

// Examples is the folder of examples. The package in that folder sets it, since only that one can embed it.
var Examples fs.FS

// namedFile finds the files that a scenario reads.
var namedFile = regexp.MustCompile(`\bfile: *["']?([^\s,}"']+)`)

// ExampleNames lists the names that WriteExample takes, each in its shortest form.
func ExampleNames(examples fs.FS) []string {
	names := []string{allExamples}
	for _, file := range exampleFiles(examples) {
		if folder := path.Dir(file); folder != "." {
			names = append(names, folder)
		}
		if path.Ext(file) != ".go" {
			names = append(names, withoutEnding(file))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// WriteExample writes a file, a subfolder or all of the examples into a folder, with the files that they read.
// It returns the paths that it wrote. Unless told to overwrite, it writes nothing if a file there is different.
func WriteExample(examples fs.FS, name, folder string, overwrite bool) (written []string, _ error) {
	files := chooseExamples(examples, name)
	if len(files) == 0 {
		return nil, input.Errorf("", 0, "there is no example %.64q; name one of: %s",
			name, strings.Join(ExampleNames(examples), ", "))
	}
	contents := map[string][]byte{}
	var targets []string
	for _, file := range files {
		data, err := fs.ReadFile(examples, file)
		if err != nil {
			return nil, err
		}
		target := filepath.Join(folder, filepath.FromSlash(file))
		if holds(target, data) {
			continue
		}
		_, err = os.Lstat(target)
		if err == nil && !overwrite {
			return nil, input.Errorf(target, 0,
				"exists already, and is not the example; name another folder, or give --force to replace it")
		}
		contents[target] = data
		targets = append(targets, target)
	}
	for _, target := range targets {
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return written, fmt.Errorf("%s cannot be written: %w; name another folder", target, errors.Unwrap(err))
		}
		if err := save.File(target, contents[target]); err != nil {
			return written, err
		}
		written = append(written, target)
	}
	return written, nil
}

// holds reports whether a path is an ordinary file with exactly some bytes.
func holds(target string, data []byte) bool {
	info, err := os.Stat(target)
	if err != nil || !info.Mode().IsRegular() || info.Size() != int64(len(data)) {
		return false
	}
	present, err := os.ReadFile(target)
	return err == nil && bytes.Equal(present, data)
}

// chooseExamples returns the files that a name stands for, and those that they read.
func chooseExamples(examples fs.FS, name string) (chosen []string) {
	files := exampleFiles(examples)
	for _, file := range files {
		isNamed := name == file || name == withoutEnding(file)
		isInFolder := strings.HasPrefix(file, path.Clean(name)+"/")
		if name != allExamples && !isNamed && !isInFolder {
			continue
		}
		chosen = append(chosen, file)
		text, _ := fs.ReadFile(examples, file) // WriteExample reports a failure
		for _, match := range namedFile.FindAllSubmatch(text, -1) {
			read := path.Join(path.Dir(file), string(match[1]))
			if slices.Contains(files, read) {
				chosen = append(chosen, read)
			}
		}
	}
	slices.Sort(chosen)
	return slices.Compact(chosen)
}

func exampleFiles(examples fs.FS) (files []string) {
	// An embedded folder cannot fail to be read.
	_ = fs.WalkDir(examples, ".", func(file string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && file != embedder {
			files = append(files, file)
		}
		return err
	})
	return files
}

func withoutEnding(file string) string { return strings.TrimSuffix(file, path.Ext(file)) }
