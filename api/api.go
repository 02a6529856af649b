// Package api holds the varlink interfaces of Rubus, one in each directory,
// with the Go stubs that "make generate" makes from them.
package api

import (
	"bytes"
	"embed"
	"io/fs"
	"regexp"
	"slices"
	"sync"
)

//go:embed */*.varlink
var files embed.FS

// A method's own permission follows "@permission". One that depends on the
// parameters is named in a comment, as "the permission NAME".
// The pattern starts with plain text, which is many times quicker to find, since installd needs this at boot.
var mention = regexp.MustCompile(`permission[\s#]+([a-z]+(?:-[a-z]+)*)`)

// Permissions returns the names of the permissions that the interfaces use.
func Permissions() []string { return slices.Clone(permissions()) }

var permissions = sync.OnceValue(func() []string {
	var names []string
	paths, _ := fs.Glob(files, "*/*.varlink") // embedded files can be read
	for _, path := range paths {
		text, _ := files.ReadFile(path)
		for _, at := range mention.FindAllSubmatchIndex(text, -1) {
			before, name := bytes.TrimRight(text[:at[0]], " \n#"), string(text[at[2]:at[3]])
			if name != "anyone" && (bytes.HasSuffix(before, []byte("@")) || bytes.HasSuffix(before, []byte("the"))) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
})
