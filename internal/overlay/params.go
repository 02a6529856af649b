package overlay

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A tunable is a tree with parameters: a board's, or an overlay. Raspberry Pi's manual describes
// __overrides__ under "Device Tree parameters", and its dtmerge is the reference.
type tunable struct {
	root    *node
	handles map[uint32]*node
}

func newTunable(blob []byte) (*tunable, error) {
	root, err := parseTree(blob)
	if err != nil {
		return nil, err
	}
	return &tunable{root, root.byHandle()}, nil
}

func (t *tunable) params() map[string][]byte {
	if t == nil {
		return nil
	}
	return t.root.child("__overrides__").properties()
}

// apply gives a parameter a value. A parameter is a list of targets: each a node, and what to do with it.
func (t *tunable) apply(name, given string, line int) error {
	for c := (&cursor{data: t.params()[name]}); len(c.data) > 0; {
		handle := c.cell()
		if handle == 0 {
			t.switchFragments(c.text(), given)
			continue
		}
		declaration, value, err := readTarget(c, given)
		if target := t.handles[handle]; err == nil && target != nil {
			err = assign(target, declaration, value, line)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readTarget returns a property with its type, and the value for it: the given one, a fixed one, or one from a table.
func readTarget(c *cursor, given string) (declaration, value string, err error) {
	end := bytes.IndexAny(c.data, "={\x00")
	if end < 0 {
		return "", "", errMalformed
	}
	declaration = string(c.take(uint64(end)))
	switch c.take(1)[0] {
	case '{':
		value, err = lookUp(c, given)
		return declaration, value, err
	case '=':
		if value = c.text(); value == "" && strings.ContainsAny(declaration, ".;:#?!") {
			value = fmt.Sprint(c.cell())
		} else if value == "" && !strings.Contains(declaration, "[") {
			value = c.text()
		}
		return declaration, value, nil
	}
	return declaration, given, nil
}

// lookUp reads a table such as "a=1,b,='other'}". An empty key stands for all others, and one with no value for itself.
func lookUp(c *cursor, given string) (string, error) {
	until := func(ends string) string {
		end := bytes.IndexAny(c.data, ends)
		if end < 0 {
			end = len(c.data)
		}
		return string(c.take(uint64(end)))
	}
	skip := func(next string) bool { return bytes.HasPrefix(c.data, []byte(next)) && c.take(1) != nil }
	table := map[string]string{}
	var keys []string
	for len(c.data) > 0 && !skip("}") && c.data[0] != 0 {
		key, value := until("=,}\x00"), given
		switch {
		case !skip("="):
		case skip("\x00"):
			value = fmt.Sprint(c.cell())
		case skip("'"):
			value = until("'")
			skip("'")
		default:
			value = until(",}\x00")
		}
		skip(",")
		table[key], keys = value, append(keys, key)
	}
	skip("\x00")
	for _, key := range []string{given, ""} {
		if value, ok := table[key]; ok {
			return value, nil
		}
	}
	return "", fmt.Errorf("it takes one of %s", strings.Join(keys, ", "))
}

var words = map[string]uint64{
	"n": 0, "no": 0, "off": 0, "false": 0, "y": 1, "yes": 1, "on": 1, "true": 1, "down": 1, "up": 2, "": 0,
}

func number(value string) (uint64, bool) {
	if n, err := strconv.ParseInt(value, 0, 64); err == nil {
		return uint64(n), true
	} else if n, err := strconv.ParseUint(value, 0, 64); err == nil {
		return n, true
	}
	n, ok := words[value]
	return n, ok
}

// assign carries out what can decide which devices there are, and only checks the rest.
func assign(target *node, declaration, value string, line int) error {
	end := strings.IndexAny(declaration, ".;:#?![")
	if end < 0 {
		return assignText(target, declaration, value, line)
	}
	property, kind := declaration[:end], declaration[end]
	n, ok := number(value)
	switch base, _, addressed := strings.Cut(target.name, "@"); {
	case kind == '[':
	case !ok:
		return errors.New("it takes a number, or on or off")
	case kind == '?' && n == 0, kind == '!' && n != 0:
		delete(target.props, property)
	case declaration == "target:0":
		target.props[property] = binary.BigEndian.AppendUint32(nil, uint32(n))
	case declaration == "reg:0" && addressed:
		target.name = fmt.Sprintf("%s@%x", base, n)
	}
	return nil
}

func assignText(target *node, property, value string, line int) error {
	switch n, ok := number(value); {
	case property == "name":
		target.name = value
		return nil
	case property != "status" || value == "":
	case ok && n == 0:
		value = "disabled"
	case (ok && n == 1) || value == "enable":
		value = "okay"
	case value != "okay" && value != "ok" && !strings.HasPrefix(value, "disable"):
		return errors.New("it takes on or off")
	}
	target.set(property, []byte(strings.ReplaceAll(value, `\0`, "\x00")+"\x00"), line)
	return nil
}

// The names that a fragment's content has while it counts, and while it does not.
const active, dormant = "__overlay__", "__dormant__"

var fragmentSwitch = regexp.MustCompile(`([-+=!])(\d+)`)

// switchFragments follows a list such as "+1-2=3!4": on, off, as the value says, and its opposite.
func (t *tunable) switchFragments(list, value string) {
	n, isNumber := number(value)
	set := n != 0 || !isNumber
	for _, match := range fragmentSwitch.FindAllStringSubmatch(list, -1) {
		from, to := active, dormant
		if map[string]bool{"+": true, "=": set, "!": !set}[match[1]] {
			from, to = dormant, active
		}
		for _, name := range []string{"fragment@", "fragment-"} {
			if content := t.root.child(name + match[2]).child(from); content != nil {
				content.name = to
			}
		}
	}
}
