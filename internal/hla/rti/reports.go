package rti

import (
	"fmt"
)

// mostUnfiledBytes is what may wait for the disk, for one file of service reports.
const mostUnfiledBytes = 64 << 20

// A reportFile is what waits to be added to one. The node's lock guards it.
type reportFile struct {
	lines   []byte
	writing bool
	// warned says that the operator has been told of a loss, which would otherwise be said for each call.
	warned bool
}

// FileReport is for core.Driver.
func (n *node) FileReport(name string, line []byte) {
	file := n.reportFiles[name]
	if file == nil {
		file = &reportFile{}
		n.reportFiles[name] = file
	}
	if len(file.lines) > mostUnfiledBytes {
		n.warnOfLostReports(file, fmt.Errorf("the disk is %d MB behind with %s", mostUnfiledBytes>>20, name))
		return
	}
	file.lines = append(file.lines, line...)
	if !file.writing {
		file.writing = true
		n.workers.Go(func() { n.writeReports(name, file) })
	}
}

// writeReports holds the lock except while it writes.
func (n *node) writeReports(name string, file *reportFile) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for len(file.lines) > 0 {
		lines := file.lines
		file.lines = nil
		n.mu.Unlock()
		err := n.options.Saves.AppendReports(name, lines)
		n.mu.Lock()
		if err != nil {
			n.warnOfLostReports(file, err)
		}
	}
	file.writing = false
	if !file.warned {
		delete(n.reportFiles, name)
	}
}

func (n *node) warnOfLostReports(file *reportFile, why error) {
	if !file.warned {
		file.warned = true
		n.log.Warn("service reports are being lost: " + why.Error())
	}
}
