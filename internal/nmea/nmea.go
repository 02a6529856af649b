// Package nmea reads positions from a satellite receiver that speaks NMEA 0183.
package nmea

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// maxLine is well above the standard's 82 bytes, which receivers pass.
const maxLine = 512

const metresPerSecondInKnot = 1852.0 / 3600

// Fix is a position. What the receiver does not tell is zero.
type Fix struct {
	Latitude, Longitude, Altitude float64
	// Speed is in m/s.
	Speed, Bearing float64
	Satellites     int64
	Time           time.Time
}

// ErrNoFix is what a receiver says that works and does not know where it is.
var ErrNoFix = errors.New("the receiver has no fix yet; it needs a view of the sky")

// Sentence puts the frame and the checksum around a body.
func Sentence(body string) string { return fmt.Sprintf("$%s*%02X\r\n", body, checksum(body)) }

func checksum(body string) (sum byte) {
	for i := range len(body) {
		sum ^= body[i]
	}
	return sum
}

// Read calls got once for each of the receiver's rounds, with a fix or
// [ErrNoFix], until a read fails. It skips noise, and sentences with a wrong checksum.
func Read(r io.Reader, got func(Fix, error)) error {
	// RMC has the speed and the date, and GGA the height. So GGA counts by itself only where no RMC comes between two.
	var height Fix
	heights := 0
	for lines := bufio.NewReaderSize(r, maxLine); ; {
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		} else if err != nil {
			return err
		}
		switch f := fieldsOf(string(line)); {
		case len(f) >= 10 && f[0] == "GGA":
			height, err = parseGGA(f)
			if heights++; heights > 1 {
				got(height, err)
			}
		case len(f) >= 10 && f[0] == "RMC":
			fix, err := parseRMC(f)
			if err == nil && heights > 0 {
				fix.Altitude, fix.Satellites = height.Altitude, height.Satellites
			}
			heights = 0
			got(fix, err)
		}
	}
}

// fieldsOf returns nothing for what is not a sentence. The first field is its type, without the talker.
func fieldsOf(line string) []string {
	start := strings.LastIndexByte(line, '$')
	body, digits, _ := strings.Cut(strings.TrimSpace(line[start+1:]), "*")
	if sum, err := strconv.ParseUint(digits, 16, 8); start < 0 || err != nil || byte(sum) != checksum(body) || len(body) < 2 || body[0] == 'P' { // that is a maker's own
		return nil
	}
	return strings.Split(body[2:], ",")
}

func parseGGA(f []string) (Fix, error) {
	// 6 and above is a guess, or was typed in.
	if quality := number(f[6], 9); quality < 1 || quality > 5 {
		return Fix{}, ErrNoFix
	}
	return place(Fix{Satellites: int64(number(f[7], 999)), Altitude: number(f[9], 1e6)}, f[2:6])
}

func parseRMC(f []string) (Fix, error) {
	if f[2] != "A" || (len(f) > 12 && strings.ContainsAny(f[12], "NEMS")) {
		return Fix{}, ErrNoFix
	}
	when, _ := time.Parse("020106 150405", f[9]+" "+f[1]) // a position is of use without it
	return place(Fix{Speed: number(f[7], 1e5) * metresPerSecondInKnot, Bearing: number(f[8], 360), Time: when}, f[3:7])
}

func place(fix Fix, f []string) (Fix, error) {
	var north, east bool
	fix.Latitude, north = angle(f[0], f[1], "N", "S", 90)
	if fix.Longitude, east = angle(f[2], f[3], "E", "W", 180); !north || !east {
		return Fix{}, ErrNoFix
	}
	return fix, nil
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

// number is 0 for a field that is empty, or beyond the limit either way.
func number(text string, limit float64) float64 {
	if value, err := strconv.ParseFloat(text, 64); err == nil && value >= -limit && value <= limit {
		return value
	}
	return 0
}
