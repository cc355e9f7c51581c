package page

import "io/fs"

// Assets returns the page's files, so that the live page can share its style sheet and format.js.
func Assets() fs.FS { return assets }
