package savefile

import (
	"os"
	"path/filepath"

	"github.com/activerouter/activerouter/internal/files/save"
)

// replaceFile has the bytes on the disk before they take the name, so that a power cut leaves one whole save.
func replaceFile(path string, data []byte, sync func(*os.File) error) error {
	if err := save.Replace(path, data, sync); err != nil {
		return err
	}
	folder := filepath.Dir(path)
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
