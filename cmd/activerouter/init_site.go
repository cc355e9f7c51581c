package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/starter"
)

const siteKeyName = "site.key"

// initSite writes a gateway's config, and a key beside it unless one has been copied there.
func initSite(path string) (initResult, error) {
	r := initResult{File: path, KeyFile: filepath.Join(filepath.Dir(path), siteKeyName)}
	if filepath.Base(path) == siteKeyName {
		return r, input.Errorf(path, 0, "is the name of the key's file; name another, such as site.yaml")
	}
	interfaces, err := machineInterfaces()
	if err != nil {
		return r, err
	}
	site, err := starter.GuessSite(interfaces)
	if err != nil {
		return r, err
	}
	site.KeyFile = siteKeyName
	text, err := starter.WriteSite(site)
	if err != nil {
		return r, err
	}
	r.Notes = site.Guesses
	if err := createFile(path, text, 0o644); err != nil {
		return r, err
	}
	if _, err := os.Lstat(r.KeyFile); !errors.Is(err, os.ErrNotExist) {
		r.Notes = append(r.Notes, "Kept the key in "+r.KeyFile+". Every site needs the same one.")
		return r, nil
	}
	r.Notes = append(r.Notes, "Made a key in "+r.KeyFile+". Every site needs the same one: copy it there with scp -p.")
	return r, writeNewKey(r.KeyFile)
}

func describeNewSite(page *cli.Page, r initResult) {
	for _, note := range r.Notes {
		page.Row(note)
	}
	page.Linef("Wrote %s. Check it with: sudo activerouter doctor --config %[1]s", r.File)
}
