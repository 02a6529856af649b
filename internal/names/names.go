// Package names checks the names that end up in paths and registries.
package names

import "strings"

// MaxProcess and MaxDotted are the longest names, in bytes.
const (
	MaxProcess = 64
	MaxDotted  = 128
)

// ProcessRule and DottedRule say in words what Process and Dotted accept.
const (
	ProcessRule = "up to 64 letters, digits, '-', '_' and '.', beginning with a letter or digit"
	DottedRule  = "a name like com.example.Thing, of up to 128 letters, digits, '-' and '_' between dots"
)

// Process reports whether s can name a process. Such a name is safe as a file name.
func Process(s string) bool {
	return len(s) <= MaxProcess && Word(s) && s[0] != '.' && s[0] != '-' && s[0] != '_'
}

// Dotted reports whether s can name an interface or a broadcast action.
func Dotted(s string) bool {
	return len(s) <= MaxDotted && Word(s) && strings.Contains(s, ".") && !strings.Contains("."+s+".", "..")
}

// Word reports whether s is made of ASCII letters, digits, '-', '_' and '.', and is not empty.
func Word(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("-_.", r)
	})
}
