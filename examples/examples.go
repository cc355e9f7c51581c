// Package examples holds this folder's files, so that "activerouter init --example" can write them.
// It is for that command alone, and nothing that it exports is promised.
package examples

import "embed"

// Files is the whole folder, with its subfolders.
//
//go:embed *
var Files embed.FS
