package savefile

import (
	"cmp"
	"os"
	"path/filepath"
)

// replaceFile has the bytes on the disk before they take the name, so that a power cut leaves one whole save.
func replaceFile(path string, data []byte, sync func(*os.File) error) error {
	folder := filepath.Dir(path)
	file, err := os.CreateTemp(folder, "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }() // It is gone if all went well.
	_, err = file.Write(data)
	err = cmp.Or(err, sync(file), file.Close())
	if err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	// The federation's folder may be new, so its own name needs a sync too.
	syncFolder(folder, sync)
	syncFolder(filepath.Dir(folder), sync)
	return nil
}

// syncFolder reports no failure, since Windows and some file systems cannot sync a folder.
func syncFolder(path string, sync func(*os.File) error) {
	folder, err := os.Open(path)
	if err != nil {
		return
	}
	defer folder.Close()
	_ = sync(folder)
}
