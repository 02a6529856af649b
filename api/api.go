// Package api holds the varlink interfaces of Rubus, one in each directory,
// with the Go stubs that "make generate" makes from them.
package api

import (
	"embed"
	"io/fs"
	"regexp"
	"slices"
)

//go:embed */*.varlink
var files embed.FS

// A method's own permission follows "@permission". One that depends on the
// parameters is named in a comment, as "the permission NAME".
var mention = regexp.MustCompile(`(?:@permission|the[\s#]+permission)[\s#]+([a-z]+(?:-[a-z]+)*)`)

// Permissions returns the names of the permissions that the interfaces use.
func Permissions() []string {
	var names []string
	paths, _ := fs.Glob(files, "*/*.varlink") // embedded files can be read
	for _, path := range paths {
		text, _ := files.ReadFile(path)
		for _, match := range mention.FindAllSubmatch(text, -1) {
			if name := string(match[1]); name != "anyone" {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
