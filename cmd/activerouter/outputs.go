package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/save"
	"github.com/activerouter/activerouter/internal/ui/plot"
)

func addSVGFlag(command *cobra.Command, folder *string) {
	command.Flags().StringVar(folder, "svg", "", "also write each plot as an SVG file into this `FOLDER`")
}

// refuseEmpty keeps an unset shell variable from being taken for a flag that was left out.
func refuseEmpty(command *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := command.Flag(name); flag.Changed && flag.Value.String() == "" {
			return input.Errorf("", 0, "--%s is empty; give it a value, or leave it out", name)
		}
	}
	return nil
}

// checkOutput keeps a long run from ending with nowhere to write, or by replacing one of its own inputs.
// An empty path is not wanted.
func checkOutput(path string, inputs []string) error {
	if path == "" {
		return nil
	}
	return explainUnwritable(path, checkWritable(path, inputs))
}

// checkFolder is checkOutput for a folder, which need not exist if the one above it does.
func checkFolder(folder string) error {
	if folder == "" {
		return nil
	}
	existing, err := os.Stat(folder)
	switch {
	case errors.Is(err, os.ErrNotExist):
		err = checkWritable(filepath.Clean(folder), nil)
	case err != nil:
	case existing.IsDir():
		err = probeFolder(folder, "plot")
	default:
		err = errors.New("it is not a folder")
	}
	return explainUnwritable(folder, err)
}

func explainUnwritable(path string, err error) error {
	if err == nil {
		return nil
	}
	return input.Errorf(path, 0, "cannot be written: %v; choose another path", cmp.Or(errors.Unwrap(err), err))
}

// checkWritable tries what save.File will do, and leaves nothing behind.
func checkWritable(path string, inputs []string) error {
	existing, err := os.Lstat(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
	case err != nil:
		return err
	case !existing.Mode().IsRegular():
		return errors.New("it is not a plain file")
	}
	for _, name := range inputs {
		read, err := os.Stat(name)
		if err == nil && os.SameFile(read, existing) {
			return errors.New("the test reads it")
		}
	}
	return probeFolder(filepath.Dir(path), filepath.Base(path))
}

func probeFolder(folder, name string) error {
	probe, err := os.CreateTemp(folder, "."+name+".*")
	if err != nil {
		return err
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func saveAndSay(path string, data []byte, log *slog.Logger) error {
	err := save.File(path, data)
	if err == nil {
		log.Info("wrote " + path)
	}
	return err
}

// savePlots makes the folder if need be. Plots whose titles give the same file name are numbered.
func savePlots(folder string, plots []plot.Plot, log *slog.Logger) error {
	if folder == "" {
		return nil
	}
	if len(plots) == 0 {
		log.Warn("this result has nothing to plot, so --svg wrote no file")
		return nil
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	uses := map[string]int{}
	for _, p := range plots {
		name := p.FileName()
		uses[name]++
		if uses[name] > 1 {
			name = fmt.Sprintf("%s.%d.svg", strings.TrimSuffix(name, ".svg"), uses[name])
		}
		if err := saveAndSay(filepath.Join(folder, name), p.SVG(plot.Width), log); err != nil {
			return err
		}
	}
	return nil
}
