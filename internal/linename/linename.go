// Package linename says what was meant by a name that no GPIO line has.
package linename

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/internal/textfile"
)

// header has the line on each pin of a Pi's header, from pin 1 on. The others carry power, or are a HAT's.
var header = [...]int{
	3: 2, 5: 3, 7: 4, 8: 14, 10: 15, 11: 17, 12: 18, 13: 27, 15: 22, 16: 23, 18: 24, 19: 10, 21: 9,
	22: 25, 23: 11, 24: 8, 26: 7, 29: 5, 31: 6, 32: 12, 33: 13, 35: 19, 36: 16, 37: 26, 38: 20, 40: 21,
}

var numbered = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^\s*(gpio|gp|io|bcm|d|pin|board|)[ _-]?(\d{1,2})\s*$`)
})

// Meant returns the name on a Pi of a line that is written as other programs
// take it, such as 17, BCM17 or "pin 11". It returns nothing for any other name.
func Meant(name string) string {
	parts := numbered().FindStringSubmatch(name)
	if parts == nil {
		return ""
	}
	number, _ := strconv.Atoi(parts[2]) // it is digits
	// No line above 27 is on the header, so such a bare number is that of a pin.
	if kind := strings.ToLower(parts[1]); kind == "pin" || kind == "board" || (kind == "" && number > 27) {
		if number >= len(header) || header[number] == 0 {
			return ""
		}
		number = header[number]
	}
	if meant := fmt.Sprint("GPIO", number); meant != name {
		return meant
	}
	return ""
}

// Unknown returns the error for a name that is not among those known.
func Unknown(name string, known []string) error {
	hint := textfile.Suggest(name, slices.DeleteFunc(slices.Clone(known), func(k string) bool { return len(k) < 2 }))
	meant := Meant(name)
	if meant == "" && strings.Contains(hint, `"GPIO`) { // a slip is in the letters more often than in the number
		meant = Meant("GPIO_" + name[len(strings.TrimRight(name, "0123456789")):])
	}
	if meant != "" && slices.Contains(known, meant) {
		hint = fmt.Sprintf(" (did you mean %q?)", meant)
	}
	return fmt.Errorf("there is no line '%.64s'%s; a name is like GPIO17, which is not the number of its pin", name, hint)
}
