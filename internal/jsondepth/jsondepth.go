// Package jsondepth measures JSON text without parsing it.
package jsondepth

import (
	"bytes"
	"iter"
)

// Exceeds reports whether objects and arrays in text nest deeper than limit.
func Exceeds(text []byte, limit int) bool {
	if bytes.Count(text, []byte("{"))+bytes.Count(text, []byte("[")) <= limit { // much quicker, and nearly always enough
		return false
	}
	for _, depth := range brackets(text) {
		if depth > limit {
			return true
		}
	}
	return false
}

// End returns the length of the object or array with which text begins, or 0 if that does not end.
func End(text []byte) int {
	for i, depth := range brackets(text) {
		if depth == 0 {
			return i + 1
		}
	}
	return 0
}

// brackets yields the place of each bracket outside of strings, and the depth after it.
func brackets(text []byte) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		depth, inString := 0, false
		for i := 0; i < len(text); i++ {
			step := 0
			switch c := text[i]; {
			case inString && c == '\\':
				i++
			case c == '"':
				inString = !inString
			case inString:
			case c == '{' || c == '[':
				step = 1
			case c == '}' || c == ']':
				step = -1
			}
			if depth += step; step != 0 && !yield(i, depth) {
				return
			}
		}
	}
}
