package textfile

import (
	"fmt"
	"strings"
)

// maxSuggested bounds the work that a word costs.
const maxSuggested = 128

// Suggest returns ` (did you mean "x"?)` if one of known is close to a misspelt
// word, and otherwise nothing.
func Suggest(word string, known []string) string {
	if word == "" || len(word) > maxSuggested {
		return ""
	}
	best, least := "", maxSuggested
	for _, candidate := range known {
		d, near := nearness(strings.ToLower(word), strings.ToLower(candidate))
		if near && (d < least || (d == least && kept(word, candidate) > kept(word, best))) {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %q?)", best)
}

// nearness judges a name with parts, such as Europe/Berlin or io.rubus.Sensor, by the parts
// that differ, so that a long common beginning makes nothing near. The last part alone will do.
func nearness(word, candidate string) (d int, near bool) {
	for {
		i := strings.IndexAny(word, "./")
		if i < 0 || !strings.HasPrefix(candidate, word[:i+1]) {
			break
		}
		word, candidate = word[i+1:], candidate[i+1:]
	}
	if d = distance(word, candidate); d < len(word)/3+2 {
		return d, true
	}
	word, candidate = word[strings.LastIndexAny(word, "./")+1:], candidate[strings.LastIndexAny(candidate, "./")+1:]
	if d = distance(word, candidate); d <= len(word)/4 {
		return d + 1, true
	}
	return len(word)/3 + 2, len(word) >= 4 && strings.HasPrefix(candidate, word)
}

// kept counts the letters of a word that a candidate has too, in their order. It breaks a tie.
func kept(word, candidate string) int {
	row := make([]int, len(candidate)+1)
	for i := range len(word) {
		diagonal := 0
		for j := range len(candidate) {
			longest := max(row[j], row[j+1])
			if word[i] == candidate[j] {
				longest = diagonal + 1
			}
			diagonal, row[j+1] = row[j+1], longest
		}
	}
	return row[len(candidate)]
}

// distance counts the letters that are missing, extra, wrong, or swapped with the next.
func distance(a, b string) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range len(a) {
		row[0] = i + 1
		for j := range len(b) {
			replaced := last[j]
			if a[i] != b[j] {
				replaced++
			}
			row[j+1] = min(replaced, row[j]+1, last[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
