// Package savefile stores the saves of federations, each in one file that is replaced in one step.
//
// A file has a line that names the format and its version, a line with the SHA-256 of the rest, and then the content.
package savefile

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	formatName = "activerouter federation save "
	version    = 1
	// mostBytes is the size of the largest file that is read.
	mostBytes = 128 << 20
	// longestName leaves a file's name room for a hash and an extension.
	longestName = 100
	// byteOrderMark is what some editors put at the start of a text file.
	byteOrderMark = "\ufeff"
)

// A Folder holds a folder for each federation, and in that a file for each label.
type Folder string

// UsualFolder is among the user's own settings. It is empty if the user has no home.
func UsualFolder() Folder {
	settings, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	return Folder(filepath.Join(settings, "activerouter", "saves"))
}

// fileName keeps a federate's text from naming another folder or a device.
// Its hash tells apart the names that look alike here, or to a file system that ignores case.
func fileName(text string) string {
	plain := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, text)
	hash := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%.*s-%x", longestName, plain, hash[:8])
}

// Path is where a save is kept.
func (f Folder) Path(federation, label string) string {
	return filepath.Join(string(f), fileName(federation), fileName(label)+".save")
}

var errNoFolder = errors.New("the coordinator's RTI has no folder for saves; give it --saves")

// Write leaves any earlier save of that label whole, if it fails.
func (f Folder) Write(federation, label string, content []byte) error {
	if f == "" {
		return errNoFolder
	}
	path := f.Path(federation, label)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := replaceFile(path, Encode(content), (*os.File).Sync); err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, err)
	}
	return nil
}

// Read returns a save's content, if it is just as it was written.
func (f Folder) Read(federation, label string) ([]byte, error) {
	if f == "" {
		return nil, errNoFolder
	}
	file, err := os.Open(f.Path(federation, label))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	encoded, err := io.ReadAll(io.LimitReader(file, mostBytes+1))
	if err != nil {
		return nil, err
	}
	if len(encoded) > mostBytes {
		return nil, fmt.Errorf("%s is over %d MB, which no save is", file.Name(), mostBytes>>20)
	}
	content, err := Decode(encoded)
	if err != nil {
		return nil, fmt.Errorf("%s %w", file.Name(), err)
	}
	return content, nil
}

// Encode gives a file's bytes.
func Encode(content []byte) []byte {
	return fmt.Appendf(nil, "%s%d\n%x\n%s", formatName, version, sha256.Sum256(content), content)
}

func hasSum(content, sum []byte) bool {
	return string(bytes.TrimSpace(sum)) == fmt.Sprintf("%x", sha256.Sum256(content))
}

// Decode checks a file's bytes. Its errors follow the file's name.
func Decode(encoded []byte) (content []byte, err error) {
	encoded = bytes.TrimPrefix(encoded, []byte(byteOrderMark))
	first, rest, _ := bytes.Cut(encoded, []byte("\n"))
	sum, content, _ := bytes.Cut(rest, []byte("\n"))
	if !hasSum(content, sum) {
		// A file that has been copied as text may have gained carriage returns, or blank space at its end.
		content = bytes.TrimRight(content, " \t\r\n")
	}
	stated, isSave := strings.CutPrefix(strings.TrimSpace(string(first)), formatName)
	number, err := strconv.Atoi(stated)
	switch {
	case !isSave || err != nil || number < 1:
		return nil, errors.New("is not the save of a federation")
	case number > version:
		return nil, fmt.Errorf("is of version %d, and this release reads up to %d; use a later release",
			number, version)
	case !hasSum(content, sum):
		return nil, errors.New("is damaged: it has been cut short or changed since it was written")
	}
	return content, nil
}
