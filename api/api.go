// Package api holds the varlink interfaces of Rubus, one in each directory,
// with the Go stubs that "make generate" makes from them.
package api

import "embed"

// Files holds every .varlink file.
//
//go:embed */*.varlink
var Files embed.FS
