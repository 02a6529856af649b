package stubgen

import (
	"bytes"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/varlink/go/varlink/idl"
)

const referenceHead = `# Service reference

"make generate" writes this page from the files under ` + "`api/`" + `, which also describe every type and field. A name that ends in "?" is optional. [IPC](ipc.md) explains the calls and the permissions.
`

// Reference returns the manual's page about the interfaces in the directories of api.
func Reference(api fs.FS) ([]byte, error) {
	files, _ := fs.Glob(api, "*/*.varlink") // the pattern is valid
	slices.SortFunc(files, func(a, b string) int { return strings.Compare(path.Base(a), path.Base(b)) })
	page := bytes.NewBufferString(referenceHead)
	for _, file := range files {
		text, err := fs.ReadFile(api, file)
		if err != nil {
			return nil, err
		}
		i, err := Parse(file, string(text))
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(page, "\n## %s\n\n%s [Source](../api/%s).\n\n| Method | Permission | Does |\n| --- | --- | --- |\n", i.idl.Name, i.members[""].prose(), file)
		for _, method := range i.idl.Methods {
			m, signature := i.members[method.Name], method.Name+fieldNames(method.In)
			if len(method.Out.Fields) > 0 {
				signature += " -> " + fieldNames(method.Out)
			}
			kind := ""
			for _, tag := range []string{"stream", "oneway", "files"} {
				if m.has(tag) {
					kind += ", " + strings.TrimSpace(tag+" "+m.tags[tag])
				}
			}
			fmt.Fprintf(page, "| `%s`%s | %s | %s |\n", signature, kind, m.tags["permission"], m.prose())
		}
		for n, e := range i.idl.Errors {
			fmt.Fprintf(page, "%s- `%s`: %s\n", map[bool]string{true: "\n"}[n == 0], e.Name, i.members[e.Name].prose())
		}
	}
	return page.Bytes(), nil
}

func (m *member) prose() string {
	return strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`).Replace(strings.Join(strings.Fields(strings.Join(m.doc, " ")), " "))
}

func fieldNames(t *idl.Type) string {
	var names []string
	for _, field := range t.Fields {
		names = append(names, field.Name+map[bool]string{true: "?"}[field.Type.Kind == idl.TypeMaybe])
	}
	return "(" + strings.Join(names, ", ") + ")"
}
