package textfile

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// DecodeTOML decodes f into a struct with toml tags. An unknown key is an error.
// In the result, the tables of an array count from "0".
func DecodeTOML[T any](f File, into *T) (Positions, error) {
	positions := Positions{f.Name, map[string]int{}}
	err := toml.NewDecoder(strings.NewReader(f.Text)).DisallowUnknownFields().Decode(into)
	keys := tomlKeys(reflect.TypeFor[T](), map[string]reflect.Type{})

	if missing, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := missing.Errors[0]
		line, _ := first.Position()
		key := first.Key()[len(first.Key())-1]
		if keys[key] != nil && len(first.Key()) > 1 {
			return positions, Position{f.Name, line}.Errorf("the key %q does not belong in [%s]; one of the whole file goes above the first table", key, first.Key()[0])
		}
		delete(keys, key) // it is one of another table
		return positions, Position{f.Name, line}.Errorf("unknown key %q%s", key, Suggest(key, slices.Sorted(maps.Keys(keys))))
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		complaint := strings.TrimPrefix(bad.Error(), "toml: ")
		if path := bad.Key(); len(path) > 0 && strings.HasPrefix(complaint, "cannot ") {
			if key := path[len(path)-1]; keys[key] != nil {
				complaint = fmt.Sprintf("%s must be %s", key, tomlKind(key, keys[key]))
			}
		}
		return positions, f.SyntaxError(line, complaint)
	}
	if err != nil {
		return positions, positions.Of().Errorf("%w", err)
	}
	locateTOML(f, positions)
	return positions, nil
}

// tomlKeys collects the type of every key in t, at any depth.
func tomlKeys(t reflect.Type, keys map[string]reflect.Type) map[string]reflect.Type {
	for t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Struct {
		for field := range t.Fields() {
			if name := field.Tag.Get("toml"); name != "" {
				keys[name] = field.Type
			}
			if field.IsExported() {
				tomlKeys(field.Type, keys)
			}
		}
	}
	return keys
}

func tomlKind(key string, t reflect.Type) string {
	switch {
	case t.Kind() == reflect.Pointer:
		return tomlKind(key, t.Elem())
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct:
		return "written as [[" + key + "]]"
	case t.Kind() == reflect.Slice:
		return kindList + ", each " + tomlKind(key, t.Elem())
	}
	return kindOfType(t)
}

func locateTOML(f File, positions Positions) {
	var parser unstable.Parser
	parser.Reset([]byte(f.Text))
	var table []string
	counts := map[string]int{}
	offset, line := 0, 1
	for parser.NextExpression() {
		expression := parser.Expression()
		var path []string
		for key := expression.Key(); key.Next(); {
			at := int(key.Node().Raw.Offset)
			line += strings.Count(f.Text[offset:at], "\n")
			offset = at
			path = append(path, strings.ToLower(string(key.Node().Data)))
		}
		switch expression.Kind {
		case unstable.ArrayTable:
			name := strings.Join(path, ".")
			path = append(path, strconv.Itoa(counts[name]))
			counts[name]++
			table = path
		case unstable.Table:
			table = path
		default:
			path = append(table[:len(table):len(table)], path...)
		}
		positions.set(path, line)
	}
}
