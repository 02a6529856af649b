package nmea

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// maxLine is well above the standard's 82 bytes, which receivers pass.
const maxLine = 512

const metresPerSecondInKnot = 1852.0 / 3600

// Sentence puts the frame and the checksum around a body.
func Sentence(body string) string { return fmt.Sprintf("$%s*%02X\r\n", body, checksum(body)) }

func checksum(body string) (sum byte) {
	for i := range len(body) {
		sum ^= body[i]
	}
	return sum
}

// TimeOf returns the time of day of the fix that a line tells of.
func TimeOf(line string) (clock time.Duration, timed bool) {
	new(framer).feed(line, func(s sentence) { clock, timed = s.clock, s.timed })
	return clock, timed
}

// A framer finds sentences in a stream. It goes by "$" and the checksum, so a lost line ending costs none.
type framer struct{ frame []byte }

func (f *framer) feed(text string, found func(sentence)) {
	for _, b := range []byte(text) {
		if b == '$' || len(f.frame) == maxLine {
			f.frame = f.frame[:0]
		}
		if b != '$' && len(f.frame) == 0 {
			continue
		}
		f.frame = append(f.frame, b)
		star := len(f.frame) - 3
		if star < 1 || f.frame[star] != '*' {
			continue
		}
		body, digits := string(f.frame[1:star]), string(f.frame[star+1:])
		f.frame = f.frame[:0]
		if sum, err := strconv.ParseUint(digits, 16, 8); err == nil && byte(sum) == checksum(body) {
			if s, known := parse(body); known {
				found(s)
			}
		}
	}
}

// An address is the beginning of a sentence, such as GP and GGA.
type address struct{ talker, kind string }

// A sentence is what one tells. The parts that it does not are nil or zero.
type sentence struct {
	address
	// clock is the time of day of its fix, if it is timed.
	clock time.Duration
	timed bool
	// denies is set if it says that its talker has no fix.
	denies     bool
	place      *place
	altitude   *float64
	satellites int64
	motion     *motion
	instant    time.Time
}

type place struct{ latitude, longitude float64 }

type motion struct{ speed, bearing float64 }

// leastFields has the kinds that are read, each with the fields that its oldest form has.
var leastFields = map[string]int{"GGA": 10, "GNS": 10, "RMC": 10, "GLL": 5, "VTG": 9, "ZDA": 5}

// The modes of a true fix. The others are none, a guess, typed in and simulated.
const trueModes, otherModes = "ADFPR", "NEMS"

func parse(body string) (s sentence, known bool) {
	f := strings.Split(body, ",")
	if len(f[0]) != 5 || f[0][0] == 'P' { // that is a maker's own
		return s, false
	}
	s.address = address{f[0][:2], f[0][2:]}
	if least := leastFields[s.kind]; least == 0 || len(f) < least {
		return s, false
	}
	f = append(f, "", "", "") // for those that later versions have added
	switch s.kind {
	case "GGA", "GNS":
		s.clock, s.timed = clockOf(f[1])
		valid := strings.ContainsAny(f[6], trueModes) // GNS has a mode for each constellation
		if s.kind == "GGA" {
			quality := number(f[6], 9) // 6 to 8 is a guess, typed in or simulated; some receivers have 9 for SBAS
			valid = quality >= 1 && (quality <= 5 || quality == 9)
			s.denies = !valid
		}
		if valid {
			s.place, s.altitude, s.satellites = placeOf(f[2:6]), optional(f[9], 1e6), int64(max(number(f[7], 999), 0))
		}
	case "RMC":
		s.clock, s.timed = clockOf(f[1])
		if s.denies = f[2] != "A" || strings.ContainsAny(f[12], otherModes); !s.denies {
			s.place, s.motion, s.instant = placeOf(f[3:7]), motionOf(f[7], f[8]), instantOf("020106", f[9], f[1])
		}
	case "GLL":
		s.clock, s.timed = clockOf(f[5])
		if f[6] != "V" && !strings.ContainsAny(f[7], otherModes) {
			s.place = placeOf(f[1:5])
		}
	case "VTG":
		if !strings.ContainsAny(f[9], otherModes) {
			s.motion = motionOf(f[5], f[1])
		}
	case "ZDA": // its time need not be that of a fix
		s.instant = instantOf("02012006", f[2]+f[3]+f[4], f[1])
	}
	return s, true
}

// clockForm allows for a leap second.
var clockForm = regexp.MustCompile(`^([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d{0,9})?)$`)

func clockOf(text string) (time.Duration, bool) {
	parts := clockForm.FindStringSubmatch(text)
	if parts == nil {
		return 0, false
	}
	clock, err := time.ParseDuration(parts[1] + "h" + parts[2] + "m" + parts[3] + "s")
	return clock, err == nil
}

func instantOf(layout, date, timeOfDay string) time.Time {
	day, err := time.Parse(layout, date)
	if clock, timed := clockOf(timeOfDay); timed && err == nil {
		return day.Add(clock)
	}
	return time.Time{}
}

func motionOf(knots, degrees string) *motion {
	speed := optional(knots, 1e5)
	if speed == nil {
		return nil
	}
	return &motion{*speed * metresPerSecondInKnot, number(degrees, 360)}
}

func placeOf(f []string) *place {
	latitude, north := angle(f[0], f[1], "N", "S", 90)
	longitude, east := angle(f[2], f[3], "E", "W", 180)
	if !north || !east {
		return nil
	}
	return &place{latitude, longitude}
}

// angle reads degrees that are followed by minutes, as in 4807.038.
func angle(text, side, plus, minus string, limit float64) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || !(value >= 0 && value <= 100*limit) || (side != plus && side != minus) {
		return 0, false
	}
	degrees := float64(int(value) / 100)
	minutes := value - 100*degrees
	if degrees += minutes / 60; side == minus {
		degrees = -degrees
	}
	return degrees, minutes < 60
}

// optional is nil for a field that is empty, or beyond the limit either way.
func optional(text string, limit float64) *float64 {
	if value, err := strconv.ParseFloat(text, 64); err == nil && value >= -limit && value <= limit {
		return &value
	}
	return nil
}

// number is 0 for such a field.
func number(text string, limit float64) float64 {
	if value := optional(text, limit); value != nil {
		return *value
	}
	return 0
}
