// Package examples embeds this folder, so that "activerouter init --example" can write it.
// It exports nothing, because an export would be promised for good.
package examples

import (
	"embed"

	"github.com/activerouter/activerouter/internal/ui/starter"
)

//go:embed *
var files embed.FS

func init() { starter.Examples = files }
