// Package stubgen turns a .varlink file into Go stubs for package ipc.
//
// Beside the varlink IDL it reads tags from the comment above a member:
//
//	# @permission NAME   the permission a caller needs, or "anyone"; every method has one
//	# @stream            the method answers "more" calls until it is cancelled
//	# @oneway            the client does not wait for an answer
//	# @files in|out      descriptors travel with the call, or with the reply
//	# @union             on a type: its optional fields are pointers, so that zero differs from absent
//
// Every member and field must have a comment, with one field on each line.
package stubgen

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/varlink/go/varlink/idl"
)

// A member is the comments of one type, method or error, which the idl package drops.
type member struct {
	line   int
	doc    []string
	tags   map[string]string
	fields map[fieldKey][]string
}

type fieldKey struct {
	name  string
	reply bool // the field comes after "->"
}

func (m *member) has(tag string) bool {
	_, ok := m.tags[tag]
	return ok
}

// An Interface is a parsed .varlink file.
type Interface struct {
	file    string
	idl     *idl.IDL
	members map[string]*member // by name; the interface's own comment is under ""
}

var (
	memberLine = regexp.MustCompile(`^(interface|type|method|error) (\w+)`)
	fieldLine  = regexp.MustCompile(`^\s+([a-z]\w*)\s*(:|,|$)`)
	knownTags  = []string{"permission", "stream", "oneway", "files", "union"}
)

// Parse reads the text of the .varlink file with the given name.
func Parse(file, text string) (*Interface, error) {
	// The idl package misreads an empty comment, and panics on one that ends the file.
	parsed, err := idl.New(strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n")+"\n", "#\n", "# \n"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	iface := &Interface{file: file, idl: parsed, members: map[string]*member{}}
	if err := iface.readComments(text); err != nil {
		return nil, err
	}
	return iface, iface.check()
}

func (i *Interface) readComments(text string) error {
	var comment []string
	current, inReply := &member{fields: map[fieldKey][]string{}}, false
	for n, line := range strings.Split(text, "\n") {
		if rest, ok := strings.CutPrefix(strings.TrimSpace(line), "#"); ok {
			comment = append(comment, strings.TrimPrefix(rest, " "))
			continue
		}
		if match := memberLine.FindStringSubmatch(line); match != nil {
			current, inReply = &member{line: n + 1, tags: map[string]string{}, fields: map[fieldKey][]string{}}, false
			if match[1] == "interface" {
				match[2] = ""
			}
			i.members[match[2]] = current
			if err := current.setComment(comment); err != nil {
				return fmt.Errorf("%s:%d: %w", i.file, n+1, err)
			}
		} else if match := fieldLine.FindStringSubmatch(line); match != nil {
			current.fields[fieldKey{match[1], inReply}] = comment
		}
		inReply = inReply || strings.Contains(line, "->")
		comment = nil
	}
	return nil
}

func (m *member) setComment(comment []string) error {
	for _, line := range comment {
		tagged, ok := strings.CutPrefix(line, "@")
		if !ok {
			m.doc = append(m.doc, line)
			continue
		}
		tag, value, _ := strings.Cut(tagged, " ")
		if !slices.Contains(knownTags, tag) {
			return fmt.Errorf("unknown tag @%s", tag)
		}
		m.tags[tag] = strings.TrimSpace(m.tags[tag] + " " + value)
	}
	if len(m.doc) == 0 {
		return errors.New("a comment must say what this is")
	}
	return nil
}

func (i *Interface) check() error {
	var errs []error
	for _, alias := range i.idl.Aliases {
		errs = append(errs, i.checkFields(alias.Name, alias.Type, false))
	}
	for _, e := range i.idl.Errors {
		errs = append(errs, i.checkFields(e.Name, e.Type, false))
	}
	for _, method := range i.idl.Methods {
		errs = append(errs, i.checkFields(method.Name, method.In, false), i.checkFields(method.Name, method.Out, true))
		switch m := i.members[method.Name]; {
		case m == nil:
		case m.tags["permission"] == "":
			errs = append(errs, i.errorf(m, "method %s declares no @permission", method.Name))
		case m.has("oneway") && (m.has("stream") || len(method.Out.Fields) > 0):
			errs = append(errs, i.errorf(m, "method %s is @oneway, so it can have no reply", method.Name))
		}
	}
	return errors.Join(errs...)
}

func (i *Interface) checkFields(name string, t *idl.Type, reply bool) error {
	m := i.members[name]
	switch {
	case m == nil:
		return fmt.Errorf("%s: %s must begin a line", i.file, name)
	case t == nil || (t.Kind != idl.TypeStruct && t.Kind != idl.TypeEnum):
		return i.errorf(m, "%s must be a list of fields in parentheses", name)
	}
	for _, field := range t.Fields {
		if len(m.fields[fieldKey{field.Name, reply}]) == 0 {
			return i.errorf(m, "field %s of %s needs its own line and a comment", field.Name, name)
		}
		inner := field.Type
		for inner != nil && inner.ElementType != nil {
			inner = inner.ElementType
		}
		switch {
		case inner == nil:
		case inner.Kind == idl.TypeStruct || inner.Kind == idl.TypeEnum:
			return i.errorf(m, "field %s of %s needs a named type", field.Name, name)
		case inner.Kind == idl.TypeAlias && i.alias(inner.Alias) == nil:
			return i.errorf(m, "field %s of %s has the unknown type %s", field.Name, name, inner.Alias)
		}
	}
	return nil
}

func (i *Interface) alias(name string) *idl.Type {
	for _, alias := range i.idl.Aliases {
		if alias.Name == name {
			return alias.Type
		}
	}
	return nil
}

func (i *Interface) errorf(m *member, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", i.file, m.line, fmt.Sprintf(format, args...))
}
