// Package save writes files so that a failure leaves the old one in place.
package save

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// File replaces a file in one step.
func File(path string, data []byte) error {
	err := Replace(path, data, func(file *os.File) error { return file.Chmod(0o644) })
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	return nil
}

// Replace writes a private file beside the old one, calls finish on it, and only then gives it the name.
func Replace(path string, data []byte, finish func(*os.File) error) error {
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }() // It is gone if all went well.
	_, err = file.Write(data)
	err = cmp.Or(err, finish(file), file.Close())
	if err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// JSON is File for one document.
func JSON[Document any](path string, document Document) error {
	data, err := json.Marshal(document)
	if err != nil {
		return err
	}
	return File(path, append(data, '\n'))
}
