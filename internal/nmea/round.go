package nmea

import (
	"cmp"
	"slices"
	"time"
)

// maxSentences is how many of one round count.
const maxSentences = 32

// A round is the sentences of one time.
type round struct {
	sentences []sentence
	clock     time.Duration
	timed     bool
	began     time.Time
	// paused is set once a silence has followed it, and told once its fix has been given.
	paused, told bool
}

func (r *round) has(a address) bool {
	return slices.ContainsFunc(r.sentences, func(s sentence) bool { return s.address == a })
}

func (r *round) hasKind(kinds ...string) bool {
	return slices.ContainsFunc(r.sentences, func(s sentence) bool { return slices.Contains(kinds, s.kind) })
}

// isFull reports whether it has the kinds that tell all of a fix.
func (r *round) isFull() bool { return r.hasKind("RMC") && r.hasKind("GGA", "GNS") }

// isAt allows for a receiver that gives one time with two decimals in one sentence, and with three in another.
func (r *round) isAt(clock time.Duration) bool {
	return r.timed && (clock-r.clock).Abs() < 10*time.Millisecond
}

// takes reports whether a sentence belongs to it.
func (r *round) takes(s sentence) bool {
	switch {
	case !s.timed || !r.timed:
		return !r.paused && !r.has(s.address)
	case !r.isAt(s.clock):
		return false
	}
	// A receiver whose clock stands still has gone on to its next round.
	return !r.has(s.address) || time.Since(r.began) < quiet
}

func (r *round) add(s sentence) {
	if s.timed && !r.timed {
		r.clock, r.timed = s.clock, true
	}
	if r.paused = false; !r.has(s.address) && len(r.sentences) < maxSentences {
		r.sentences = append(r.sentences, s)
	}
}

// covers reports whether it has all that was of use in an earlier round. A GLL at the end is seldom worth the wait.
func (r *round) covers(earlier *round) bool {
	for _, s := range earlier.sentences {
		spare := (s.kind == "GLL" && earlier.hasKind("GGA", "GNS", "RMC")) || (s.kind == "VTG" && earlier.hasKind("RMC"))
		if !spare && !r.has(s.address) {
			return false
		}
	}
	return true
}

// merged returns the best of each part: that from the most satellites, or else the first. Without a fix it has
// no place.
func (r *round) merged() (best sentence) {
	ranked := slices.Clone(r.sentences)
	slices.SortStableFunc(ranked, func(a, b sentence) int { return cmp.Compare(b.satellites, a.satellites) })
	for _, s := range ranked {
		// One constellation may have no fix while another has. GN speaks for all.
		denied := func(other sentence) bool { return other.denies && (other.talker == s.talker || other.talker == "GN") }
		if slices.ContainsFunc(ranked, denied) {
			continue
		}
		best.place, best.altitude = cmp.Or(best.place, s.place), cmp.Or(best.altitude, s.altitude)
		best.motion, best.satellites = cmp.Or(best.motion, s.motion), max(best.satellites, s.satellites)
	}
	return best
}
