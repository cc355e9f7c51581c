// Package shipped makes files that users are given: the packages' copy of the manual, in manual.go,
// and the examples' made-up traffic, in traffic.go.
package shipped

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const sourceURL = "https://github.com/activerouter/activerouter/blob/main/"

var (
	// localLink finds the path of a Markdown link that has no scheme.
	localLink = regexp.MustCompile(`\]\(([^):#]+)([)#])`)
	// inEveryPackage are the parts of the checkout that lie side by side in every package.
	inEveryPackage = []string{"README.md", "docs", "examples"}
)

// WriteManual replaces a folder with the README and docs of a checkout.
// Links to files that are not shipped lead to the repository instead.
func WriteManual(folder string, checkout fs.FS) error {
	if err := os.RemoveAll(folder); err != nil {
		return err
	}
	copyFile := func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(checkout, name)
		if err != nil {
			return err
		}
		if path.Ext(name) == ".md" {
			data = []byte(redirectLinks(name, string(data)))
		}
		target := filepath.Join(folder, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		return os.WriteFile(target, data, 0o644)
	}
	if err := fs.WalkDir(checkout, "README.md", copyFile); err != nil {
		return err
	}
	return fs.WalkDir(checkout, "docs", copyFile)
}

func redirectLinks(page, text string) string {
	return localLink.ReplaceAllStringFunc(text, func(link string) string {
		parts := localLink.FindStringSubmatch(link)
		target := path.Join(path.Dir(page), parts[1])
		top, _, _ := strings.Cut(target, "/")
		if slices.Contains(inEveryPackage, top) {
			return link
		}
		return "](" + sourceURL + target + parts[2]
	})
}
