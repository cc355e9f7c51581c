package rti

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/savefile"
)

func TestServiceReportsGoToAFileThatAFederatesNameCannotMove(t *testing.T) {
	const name = "../../escape"
	folder := t.TempDir()
	host := newCluster(t).start(alone, func(o *Options) { o.Saves = savefile.Folder(folder) })
	f, err := federate.JoinField(host.dial, name, nil)
	check(t, err)
	defer f.Close()
	federate.Do(f.Federate, fedpro.SetSendServiceReportsToFileSwitch, &fedpro.Flag{Value: true})
	federate.Do(f.Federate, fedpro.SetServiceReportingSwitch, &fedpro.Flag{Value: true})
	f.Find(fedpro.GetDimensionHandle, "Y")
	check(t, f.Err())

	var text []byte
	filed := becomesTrue(func() bool {
		files, _ := filepath.Glob(filepath.Join(folder, "field-*", "______escape-*.jsonl"))
		if len(files) == 1 {
			text, _ = os.ReadFile(files[0])
		}
		return strings.Contains(string(text), `"service":"getDimensionHandle"`)
	})
	if !filed {
		t.Errorf("the file has %q", text)
	}
}
