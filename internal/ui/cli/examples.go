package cli

import (
	"strings"

	"github.com/spf13/cobra"
)

// ExamplesFolder is where init writes the examples, and so where help looks for them.
const ExamplesFolder = "examples"

// writeExamples is the line of help that makes ExamplesFolder.
const writeExamples = "  activerouter init --example all"

// supplyExampleFiles starts each help example that names a file of the examples with the line that writes it.
func supplyExampleFiles(command *cobra.Command) {
	namesExample := strings.Contains(command.Example, ExamplesFolder+"/")
	if namesExample && !strings.Contains(command.Example, writeExamples) {
		command.Example = writeExamples + "\n" + command.Example
	}
	for _, below := range command.Commands() {
		supplyExampleFiles(below)
	}
}
