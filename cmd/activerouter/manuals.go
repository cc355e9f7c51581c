//go:build manuals

// With this tag, the command writes the manual, the man pages and the shell completions into a folder,
// for the packages. Run it at the top of the checkout.
package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"github.com/activerouter/activerouter/internal/harness/shipped"
	"github.com/activerouter/activerouter/internal/ui/afspcmd"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the folder to write into")
	}
	manuals, completions := filepath.Join(os.Args[1], "man"), filepath.Join(os.Args[1], "completions")
	err := errors.Join(os.MkdirAll(manuals, 0o755), os.MkdirAll(completions, 0o755))
	for _, root := range []*cobra.Command{newRoot(), afspcmd.New()} {
		name := root.Name()
		err = errors.Join(err, writeManuals(manuals, root), root.GenBashCompletionFileV2(filepath.Join(completions, name), true),
			root.GenZshCompletionFile(filepath.Join(completions, "_"+name)), root.GenFishCompletionFile(filepath.Join(completions, name+".fish"), true))
	}
	err = errors.Join(err, shipped.WriteManual(filepath.Join(os.Args[1], "manual"), os.DirFS(".")))
	if err != nil {
		log.Fatal(err)
	}
}

func writeManuals(folder string, command *cobra.Command) error {
	var page bytes.Buffer
	packer := gzip.NewWriter(&page)
	command.DisableAutoGenTag = true
	err := errors.Join(doc.GenMan(command, &doc.GenManHeader{Source: "activerouter", Manual: "activerouter"}, packer), packer.Close())
	for _, below := range command.Commands() {
		err = errors.Join(err, writeManuals(folder, below))
	}
	return errors.Join(err, os.WriteFile(filepath.Join(folder, strings.ReplaceAll(command.CommandPath(), " ", "-")+".1.gz"), page.Bytes(), 0o644))
}
