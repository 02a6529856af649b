package nmea

import (
	"slices"
	"time"
)

const (
	day = 24 * time.Hour
	// carry is how long, by the receiver's clock, a height or a speed stands in for one whose sentence is lost.
	carry = 5 * time.Second
)

// An assembler makes one fix of each round.
type assembler struct {
	got func(Fix, error)
	// current is being heard. Earlier has up to two before it, the latest last: one alone may have lost a sentence.
	current *round
	earlier []*round
	// The latest rounds that told of the height and of the motion, and the latest time with a date.
	height, motion *round
	instant        time.Time
}

func (a *assembler) add(s sentence) {
	if a.isStraggler(s) {
		return
	}
	if s.kind != "ZDA" {
		a.join(s)
	}
	if !s.instant.IsZero() {
		a.instant = s.instant
	}
	if a.current != nil && a.isWhole() {
		a.tell()
	}
}

// isStraggler reports whether a sentence belongs to the round before, and has been overtaken.
func (a *assembler) isStraggler(s sentence) bool {
	if len(a.earlier) == 0 || !s.timed || a.current.paused || a.current.isAt(s.clock) {
		return false
	}
	before := a.earlier[len(a.earlier)-1]
	return before.isAt(s.clock) && !before.has(s.address)
}

func (a *assembler) join(s sentence) {
	if a.current != nil && !a.current.takes(s) {
		a.pause()
		a.earlier = append(a.earlier[max(len(a.earlier)-1, 0):], a.current)
		a.current = nil
	}
	if a.current == nil {
		a.current = &round{began: time.Now()}
	}
	a.current.add(s)
	if s.satellites > 0 || s.altitude != nil {
		a.height = a.current
	}
	if s.motion != nil {
		a.motion = a.current
	}
}

// isWhole reports whether no more is to be expected of the current round.
func (a *assembler) isWhole() bool {
	if len(a.earlier) == 0 || !a.earlier[0].told {
		return false
	}
	return !slices.ContainsFunc(a.earlier, func(earlier *round) bool { return !a.current.covers(earlier) })
}

// pause takes the current round to be over. The port may have been opened in the middle of the first,
// so if that lacks something, it waits for the second to show whether the receiver has it.
func (a *assembler) pause() {
	if a.current == nil {
		return
	}
	if a.current.paused = true; len(a.earlier) > 0 || a.current.isFull() {
		a.tell()
	}
}

// flush gives all that is held back.
func (a *assembler) flush() {
	if a.current != nil {
		a.tell()
	}
}

func (a *assembler) tell() {
	for _, r := range append(slices.Clip(a.earlier), a.current) {
		if r.told {
			continue
		}
		if r.told = true; r.hasKind("GGA", "GNS", "RMC", "GLL") {
			a.got(a.fixOf(r))
		}
	}
}

func (a *assembler) fixOf(r *round) (Fix, error) {
	best := r.merged()
	if best.place == nil {
		return Fix{}, ErrNoFix
	}
	if near(r, a.height) && best.altitude == nil && best.satellites == 0 {
		other := a.height.merged()
		best.altitude, best.satellites = other.altitude, other.satellites
	}
	if near(r, a.motion) && !r.hasKind("RMC", "VTG") {
		best.motion = a.motion.merged().motion
	}
	fix := Fix{Latitude: best.place.latitude, Longitude: best.place.longitude, Satellites: best.satellites}
	if best.altitude != nil {
		fix.Altitude = *best.altitude
	}
	if best.motion != nil {
		fix.Speed, fix.Bearing = best.motion.speed, best.motion.bearing
	}
	if r.timed && !a.instant.IsZero() {
		a.instant = a.instant.Add(between(a.instant.Sub(a.instant.Truncate(day)), r.clock))
		fix.Time = a.instant
	}
	return fix, nil
}

func near(r, other *round) bool {
	return other != nil && r.timed && other.timed && between(other.clock, r.clock).Abs() <= carry
}

// between returns the shorter way from one time of day to another, which may be across midnight.
func between(from, to time.Duration) time.Duration { return (to-from+day+day/2)%day - day/2 }
