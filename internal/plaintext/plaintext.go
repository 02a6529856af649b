// Package plaintext keeps other people's text from acting as anything but text.
package plaintext

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line makes s safe to print on one line of a terminal. Control characters,
// direction overrides and bytes that are not UTF-8 become visible escapes.
func Line(s string) string {
	return escape(s, func(r rune) bool { return r != '\t' && unsafe(r) })
}

// Block is like [Line], but keeps newlines.
func Block(s string) string {
	return escape(s, func(r rune) bool { return r != '\t' && r != '\n' && unsafe(r) })
}

// UTF8 writes each byte of s that is not UTF-8 as \xNN, where JSON would lose it.
func UTF8(s string) string { return escape(s, func(rune) bool { return false }) }

// JSON makes JSON text safe for a terminal without changing what it means.
func JSON(s string) string {
	var b strings.Builder
	for _, r := range s {
		if r >= 0x7f && unsafe(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Cut returns at most limit bytes of s, without splitting a character.
func Cut(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	for limit > 0 && !utf8.RuneStart(s[limit]) {
		limit--
	}
	return s[:limit]
}

func unsafe(r rune) bool {
	return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == '\u2028' || r == '\u2029'
}

func escape(s string, hidden func(rune) bool) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, hidden) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case size == 1 && (r == utf8.RuneError || hidden(r)):
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case hidden(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// Bytes writes a size for people, such as "1.5 MiB".
func Bytes(n int64) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	size, unit := float64(n)/1024, 0
	for ; size >= 1024 && unit < 3; unit++ {
		size /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", size, "KMGT"[unit])
}
