package savefile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// mostReportBytes keeps one federate from filling the disk.
const mostReportBytes = 1 << 30

// ReportsName is where a federate's service reports are kept, within a Folder.
func ReportsName(federation, federate string) string {
	return fileName(federation) + "/" + fileName(federate) + ".jsonl"
}

// AppendReports adds lines to the file that ReportsName names.
func (f Folder) AppendReports(name string, lines []byte) error {
	if f == "" {
		return errors.New("this RTI has no folder for service reports; give it --saves")
	}
	path := filepath.Join(string(f), filepath.FromSlash(name))
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if before, err := os.Stat(path); err == nil && before.Size() > mostReportBytes {
		return fmt.Errorf("%s is over the limit of %d GB; move it away", path, mostReportBytes>>30)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(lines)
	return errors.Join(err, file.Close())
}
