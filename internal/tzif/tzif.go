// Package tzif writes a time zone as a TZif file (RFC 8536). Go brings every
// zone's rules along, but has no way to hand them to another program.
package tzif

import (
	"encoding/binary"
	"slices"
	"time"
)

// lastYear is the last for which the changes are listed.
const lastYear = 2100

type period struct {
	name   string
	offset int
	summer bool
}

// Encode returns the rules from 1970 to 2100.
func Encode(location *time.Location) []byte {
	var periods []period
	var starts, kinds []byte
	for t, last := time.Unix(0, 0).In(location), -1; !t.IsZero() && t.Year() <= lastYear; {
		name, offset := t.Zone()
		p := period{name, offset, t.IsDST()}
		if !slices.Contains(periods, p) {
			periods = append(periods, p)
		}
		if kind := slices.Index(periods, p); kind != last {
			starts, kinds, last = binary.BigEndian.AppendUint64(starts, uint64(t.Unix())), append(kinds, byte(kind)), kind
		}
		// Go counts each year as 365 days, and so gives the last day of a leap year an end before its start.
		if _, end := t.ZoneBounds(); end.IsZero() || end.After(t) {
			t = end
		} else {
			t = t.Add(24 * time.Hour)
		}
	}
	var records, names []byte
	for _, p := range periods {
		summer := byte(0)
		if p.summer {
			summer = 1
		}
		records = append(binary.BigEndian.AppendUint32(records, uint32(p.offset)), summer, byte(len(names)))
		names = append(append(names, p.name...), 0)
	}
	header := func(changes int) []byte {
		out := append([]byte("TZif2"), make([]byte, 15+3*4)...) // no leap seconds and no indicators
		for _, count := range []int{changes, len(periods), len(names)} {
			out = binary.BigEndian.AppendUint32(out, uint32(count))
		}
		return out
	}
	// The part with 32-bit times comes first, and may be without changes.
	return slices.Concat(header(0), records, names, header(len(kinds)), starts, kinds, records, names, []byte("\n\n"))
}
