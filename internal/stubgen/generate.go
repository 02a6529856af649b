package stubgen

import (
	"bytes"
	"fmt"
	"go/format"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/varlink/go/varlink/idl"
)

// OutputName is the name of the file that holds the stubs, beside the .varlink file.
const OutputName = "stubs.gen.go"

type generator struct {
	*Interface
	body    bytes.Buffer
	imports map[string]bool
}

func (g *generator) printf(format string, args ...any) { fmt.Fprintf(&g.body, format, args...) }
func (g *generator) use(importPath string)             { g.imports[importPath] = true }

func (g *generator) comment(lines []string) {
	for _, line := range lines {
		g.printf("// %s\n", line)
	}
}

// Generate returns the stubs as the source of the package pkg.
func (i *Interface) Generate(pkg string) ([]byte, error) {
	g := &generator{Interface: i, imports: map[string]bool{"context": true}}
	g.description()
	for _, alias := range i.idl.Aliases {
		if alias.Type.Kind == idl.TypeEnum {
			g.enum(alias.Name, alias.Type)
			continue
		}
		g.comment(i.members[alias.Name].doc)
		g.structure(alias.Name, i.members[alias.Name], alias.Type, false, false)
	}
	for _, e := range i.idl.Errors {
		g.errorType(e)
	}
	var methods []method
	for _, m := range i.idl.Methods {
		methods = append(methods, g.method(m))
	}
	g.server(methods)
	g.client(methods)

	file := &generator{}
	file.printf("// Code generated from %s. DO NOT EDIT.\n\n", filepath.Base(i.file))
	file.printf("// Package %s holds the stubs of the varlink interface %s.\n//\n", pkg, i.idl.Name)
	file.comment(i.members[""].doc)
	file.printf("package %s\n\nimport (\n_ \"embed\"\n", pkg)
	for _, path := range slices.Sorted(maps.Keys(g.imports)) {
		file.printf("%q\n", path)
	}
	file.printf("\n\"github.com/rubus-os/rubus/pkg/ipc\"\n)\n\n%s", &g.body)
	return format.Source(file.body.Bytes())
}

func (g *generator) description() {
	g.printf("// Name is the name of the interface.\nconst Name = %q\n\n", g.idl.Name)
	g.printf("//go:embed %s\nvar idl string\n\n", filepath.Base(g.file))
	g.printf("var description = &ipc.Description{Name: Name, IDL: idl, Errors: []ipc.ErrorType{\n")
	for _, e := range g.idl.Errors {
		g.printf("ipc.ErrorTypeOf[%s](),\n", e.Name)
	}
	g.printf("}}\n\n")
}

// A method's in and out are the names of its parameter types; they are empty
// where it has no parameters.
type method struct {
	*member
	name, in, out string
}

func (g *generator) method(source *idl.Method) method {
	m := method{member: g.members[source.Name], name: source.Name}
	directions := strings.Fields(m.tags["files"])
	if files := slices.Contains(directions, "in"); files || len(source.In.Fields) > 0 {
		m.in = m.name + "In"
		g.printf("// %s holds the parameters of %s.\n", m.in, m.name)
		g.structure(m.in, m.member, source.In, false, files)
	}
	if files := slices.Contains(directions, "out"); files || len(source.Out.Fields) > 0 || m.has("stream") {
		m.out = m.name + "Out"
		g.printf("// %s holds a reply of %s.\n", m.out, m.name)
		g.structure(m.out, m.member, source.Out, true, files)
	}
	return m
}

// pick returns yes if the method has the parameter type, and no otherwise.
func pick(typeName, yes, no string) string {
	if typeName == "" {
		return no
	}
	return yes
}

func (m method) parameters() string { return "ctx context.Context" + pick(m.in, ", in "+m.in, "") }
func (m method) results() string    { return pick(m.out, "("+m.out+", error)", "error") }

func (g *generator) methodComment(m method) {
	g.comment(m.doc)
	if permission := m.tags["permission"]; permission != "anyone" {
		g.printf("//\n// It needs the permission %q.\n", permission)
	}
}

func (g *generator) server(methods []method) {
	g.printf("// Server is what a service implements. A later release may add methods.\ntype Server interface {\n")
	for _, m := range methods {
		g.methodComment(m)
		if m.has("stream") {
			g.printf("%s(%s, send func(%s) error) error\n", m.name, m.parameters(), m.out)
		} else {
			g.printf("%s(%s) %s\n", m.name, m.parameters(), m.results())
		}
	}
	g.printf("}\n\n// Bind makes s ready to be published.\nfunc Bind(s Server) ipc.Interface {\n")
	g.printf("return ipc.Interface{Description: description, Methods: map[string]ipc.Method{\n")
	for _, m := range methods {
		in, args := pick(m.in, "in "+m.in, "_ struct{}"), pick(m.in, "ctx, in", "ctx")
		kind, handler := "Unary", "s."+m.name
		switch {
		case m.has("stream"):
			kind = "Streaming"
			if m.in == "" {
				handler = fmt.Sprintf("func(ctx context.Context, %s, send func(%s) error) error {\nreturn s.%s(ctx, send)\n}", in, m.out, m.name)
			}
		case m.in == "" || m.out == "":
			handler = fmt.Sprintf("func(ctx context.Context, %s) (%s, error) {\nreturn %ss.%s(%s)\n}",
				in, pick(m.out, m.out, "struct{}"), pick(m.out, "", "struct{}{}, "), m.name, args)
		}
		g.printf("%q: ipc.%s(%q, %s),\n", m.name, kind, m.tags["permission"], handler)
	}
	g.printf("}}\n}\n\n")
}

func (g *generator) client(methods []method) {
	g.printf("// Client calls the interface.\ntype Client struct{ conn *ipc.Client }\n\n")
	g.printf("// NewClient returns a client that calls through conn.\nfunc NewClient(conn *ipc.Client) Client { return Client{conn} }\n\n")
	for _, m := range methods {
		g.methodComment(m)
		args := fmt.Sprintf("(ctx, c.conn, description, %q, %s)", m.name, pick(m.in, "in", "struct{}{}"))
		var body string
		results := m.results()
		switch {
		case m.has("stream"):
			g.use("iter")
			results, body = "iter.Seq2["+m.out+", error]", "return ipc.Stream["+m.out+"]"+args
		case m.has("oneway"):
			body = "return ipc.Notify" + args
		case m.out == "":
			body = "_, err := ipc.Call[struct{}]" + args + "\nreturn err"
		default:
			body = "return ipc.Call[" + m.out + "]" + args
		}
		g.printf("func (c Client) %s(%s) %s {\n%s\n}\n\n", m.name, m.parameters(), results, body)
	}
}
