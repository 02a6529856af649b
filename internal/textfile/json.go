package textfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"reflect"
	"strconv"
	"strings"
	"unicode"
)

// Positions says where the keys of a file are.
type Positions struct {
	file  string
	lines map[string]int
}

func (p Positions) set(path []string, line int) { p.lines[strings.Join(path, "\x00")] = line }

// Has reports whether the file has the key at path. List elements count from "0".
func (p Positions) Has(path ...string) bool { return p.lines[strings.Join(path, "\x00")] > 0 }

// Of returns the position of the key at path, or else of the nearest thing that holds it.
func (p Positions) Of(path ...string) Position {
	for ; len(path) > 0; path = path[:len(path)-1] {
		if line := p.lines[strings.Join(path, "\x00")]; line > 0 {
			return Position{p.file, line}
		}
	}
	return Position{File: p.file}
}

// DecodeJSON decodes f into a struct whose field names or json tags are its keys,
// in any case. An unknown key, a repeated key and a value of the wrong type are errors.
// Paths in the result use the fields' own spelling.
func DecodeJSON[T any](f File, into *T) (Positions, error) {
	positions := Positions{f.Name, map[string]int{}}
	if strings.TrimSpace(f.Text) == "" {
		return positions, positions.Of().Errorf("the file is empty")
	}
	if err := json.Unmarshal([]byte(f.Text), new(json.RawMessage)); err != nil {
		return positions, f.jsonSyntaxError(err)
	}
	w := jsonWalker{root: reflect.TypeFor[T](), file: f, positions: positions, line: 1}
	w.decoder = json.NewDecoder(strings.NewReader(f.Text))
	w.decoder.UseNumber()
	if err := w.value(w.root, nil); err != nil {
		return positions, err
	}
	err := json.Unmarshal([]byte(f.Text), into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		err = f.At(int(mismatch.Offset)-1).Errorf("%s cannot be the %s", mismatch.Field, mismatch.Value)
	}
	return positions, err
}

func (f File) jsonSyntaxError(err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return Position{File: f.Name}.Errorf("%w", err)
	}
	offset := max(0, int(syntax.Offset)-1)
	before := strings.TrimRight(f.Text[:offset], " \t\n")
	complaint := syntax.Error()
	switch c := f.Text[offset]; {
	case strings.Contains(complaint, "unexpected end"):
		complaint = "the file ends before its last bracket or quote is closed"
	case (c == '}' || c == ']') && strings.HasSuffix(before, ","):
		complaint, offset = "JSON allows no comma after the last item", len(before)-1
	case c == '/' || c == '#':
		complaint = "JSON allows no comments"
	case c == '"' && strings.Contains(complaint, "after"):
		complaint = "a comma or colon is missing before this text"
	case strings.Contains(complaint, "escape"):
		complaint = `a backslash in text must be doubled; in a path, write / in its place`
	case c == '\n' && strings.Contains(complaint, "in string"):
		complaint = `the text has no closing quote on its line; a line break in it is written \n`
	case c == '\'':
		complaint = `JSON takes " around text, and not '`
	case strings.Contains(complaint, "beginning of object key") && unicode.IsLetter(rune(c)) && c < 0x80:
		complaint = `a key must stand between two "`
	case strings.Contains(complaint, "in literal") || (unicode.IsLetter(rune(c)) && c < 0x80):
		complaint = `text must stand between two "; true and false are in small letters`
	case c >= 0x80:
		complaint = "unexpected character"
	}
	return f.SyntaxError(f.At(offset).Line, complaint)
}

// A jsonWalker follows valid JSON and a Go type side by side.
type jsonWalker struct {
	root      reflect.Type
	file      File
	decoder   *json.Decoder
	positions Positions
	offset    int // of the end of the last token
	line      int
}

func (w *jsonWalker) next() (json.Token, error) {
	token, err := w.decoder.Token()
	end := int(w.decoder.InputOffset())
	w.line += strings.Count(w.file.Text[w.offset:end], "\n")
	w.offset = end
	return token, err
}

func (w *jsonWalker) here() Position { return Position{w.file.Name, w.line} }

func (w *jsonWalker) value(t reflect.Type, path []string) error {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == reflect.TypeFor[json.RawMessage]() {
		return w.decoder.Decode(new(json.RawMessage))
	}
	token, err := w.next()
	if err != nil || (token == nil && path != nil) {
		return err
	}
	if !w.positions.Has(path...) {
		w.positions.set(path, w.line)
	}
	if want, got := kindOfType(t), kindOfToken(token); got != want {
		name := strings.Join(path, ".")
		if name == "" {
			name = "the file"
		}
		return w.here().Errorf("%s must be %s, not %s", name, want, got)
	}
	if _, nested := token.(json.Delim); !nested {
		return nil
	}
	for i := 0; w.decoder.More(); i++ {
		var inner reflect.Type
		key := strconv.Itoa(i)
		if t.Kind() == reflect.Slice {
			inner = t.Elem()
		} else if key, inner, err = w.key(t, path); err != nil {
			return err
		}
		if err := w.value(inner, append(path, key)); err != nil {
			return err
		}
	}
	_, err = w.next()
	return err
}

// key reads a key of the struct or map type t, and returns the type of its value.
func (w *jsonWalker) key(t reflect.Type, path []string) (string, reflect.Type, error) {
	token, err := w.next()
	if err != nil {
		return "", nil, err
	}
	key, _ := token.(string)
	var inner reflect.Type
	var known []string
	if t.Kind() == reflect.Map {
		inner = t.Elem()
	} else {
		for field := range t.Fields() {
			if !field.IsExported() {
				continue
			}
			name := keyOf(field)
			if known = append(known, name); strings.EqualFold(name, key) {
				key, inner = name, field.Type
			}
		}
	}
	if inner == nil {
		if place, found := placeOf(w.root, key, maxPlaceDepth); found {
			place = cmp.Or(place, "at the top level")
			return "", nil, w.here().Errorf("unknown key %q here; it belongs %s", key, place)
		}
		return "", nil, w.here().Errorf("unknown key %q%s", key, Suggest(key, known))
	}
	if path = append(path, key); w.positions.Has(path...) {
		return "", nil, w.here().Errorf("key %q is already on line %d", key, w.positions.Of(path...).Line)
	}
	w.positions.set(path, w.line)
	return key, inner, nil
}

func keyOf(field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return cmp.Or(name, field.Name)
}

// maxPlaceDepth ends the search in a type that holds itself.
const maxPlaceDepth = 4

// placeOf finds a key anywhere in a type. The place is empty for the type's own keys.
func placeOf(t reflect.Type, key string, depth int) (place string, found bool) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || depth == 0 {
		return "", false
	}
	for field := range t.Fields() {
		if !field.IsExported() {
			continue
		}
		if strings.EqualFold(keyOf(field), key) {
			return "", true
		}
		if inner, has := placeOf(field.Type, key, depth-1); has && !found {
			within := "in "
			if field.Type.Kind() == reflect.Map || field.Type.Kind() == reflect.Slice {
				within = "in an entry of "
			}
			place, found = cmp.Or(inner, within+keyOf(field)), true
		}
	}
	return place, found
}

const (
	kindObject = "an object in { }"
	kindList   = "a list in [ ]"
	kindText   = "text in quotes"
	kindBool   = "true or false"
	kindNumber = "a number"
)

func kindOfType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct, reflect.Map:
		return kindObject
	case reflect.Slice:
		return kindList
	case reflect.String:
		return kindText
	case reflect.Bool:
		return kindBool
	default:
		return kindNumber
	}
}

func kindOfToken(token json.Token) string {
	switch token := token.(type) {
	case json.Delim:
		if token == '{' {
			return kindObject
		}
		return kindList
	case string:
		return kindText
	case bool:
		return kindBool
	case json.Number:
		return kindNumber
	}
	return "null"
}
