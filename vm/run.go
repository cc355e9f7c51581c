package vm

import (
	"github.com/activerouter/activerouter/internal/match/opcode"
	records "github.com/activerouter/activerouter/internal/match/record"
)

// Admits reports whether a record passes the program. The program must have been
// verified, and the record must be one that [filter.Space.Next] could classify.
func (p Program) Admits(record []byte) bool {
	return opcode.Run(p, &records.Reading{Bytes: record})
}
