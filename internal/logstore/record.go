package logstore

import (
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/api/logapi"
)

// A segment is text. Its first line is the header, with the format's version
// and the cursors at that point; each further line is a record:
//
//	index TAB time_us TAB process TAB run TAB level TAB sequence TAB text
//
// A line that a power cut tore has no newline or does not parse, and is skipped.
const headerFormat = "rubus-log 1 %d %d\n"

// Kernel is the process name of the kernel's messages.
const Kernel = "kernel"

// Record is an entry with its place in its source: init's lines, or the kernel's.
type Record struct {
	logapi.Entry
	Sequence int64
}

// Cursors holds the sequence numbers of the last records taken from each source.
type Cursors struct{ Init, Kernel int64 }

func (c *Cursors) advance(r Record) {
	if r.Process == Kernel {
		c.Kernel = max(c.Kernel, r.Sequence)
	} else {
		c.Init = max(c.Init, r.Sequence)
	}
}

var oneField = strings.NewReplacer("\t", " ", "\n", " ")

func appendRecord(text []byte, r Record) []byte {
	return fmt.Appendf(text, "%d\t%d\t%s\t%d\t%s\t%d\t%s\n",
		r.Index, r.TimeMicros, oneField.Replace(r.Process), r.Run, r.Level, r.Sequence,
		strings.ReplaceAll(r.Text, "\n", `\n`))
}

// parseSegment returns a segment's cursors and records. One in an unknown format has none.
func parseSegment(text string) (Cursors, iter.Seq[Record]) {
	var cursors Cursors
	header, body, _ := strings.Cut(text, "\n")
	if _, err := fmt.Sscanf(header+"\n", headerFormat, &cursors.Init, &cursors.Kernel); err != nil {
		body = ""
	}
	return cursors, func(yield func(Record) bool) {
		for line := range strings.Lines(body) {
			if r, ok := parseRecord(line); ok && !yield(r) {
				return
			}
		}
	}
}

func parseRecord(line string) (r Record, ok bool) {
	r.Text, ok = strings.CutSuffix(line, "\n")
	word := func() string {
		field, rest, found := strings.Cut(r.Text, "\t")
		r.Text, ok = rest, ok && found
		return field
	}
	number := func() int64 {
		n, err := strconv.ParseInt(word(), 10, 64)
		ok = ok && err == nil
		return n
	}
	r.Index, r.TimeMicros, r.Process, r.Run = number(), number(), word(), number()
	r.Level, r.Sequence = logapi.Level(word()), number()
	return r, ok && r.Level.Known()
}
