// Package nmea reads positions from a satellite receiver that speaks NMEA 0183.
//
// A receiver tells of each time in a round of several sentences. Their kinds, talkers and order differ from one
// receiver to the next, and nothing marks a round's end, so the reader learns what a round has from those before it.
package nmea

import (
	"errors"
	"io"
	"time"
)

const (
	// quiet is the silence that ends a round.
	quiet = 500 * time.Millisecond
	// patience is the silence after which the first round is no longer held back for the second.
	patience = 2 * time.Second
)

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

// Read calls got once for each of the receiver's rounds, with a fix or
// [ErrNoFix], until a read fails. It skips noise, and sentences with a wrong checksum.
func Read(r io.Reader, got func(Fix, error)) error {
	chunks := make(chan string)
	var failure error
	go func() {
		defer close(chunks)
		for buffer := make([]byte, 4096); failure == nil; {
			var n int
			n, failure = r.Read(buffer)
			chunks <- string(buffer[:n])
		}
	}()
	a := assembler{got: got}
	var frames framer
	for short, long := time.NewTimer(quiet), time.NewTimer(patience); ; {
		select {
		case <-short.C:
			a.pause()
		case <-long.C:
			a.flush()
		case chunk, open := <-chunks:
			if !open {
				a.flush()
				return failure
			}
			frames.feed(chunk, a.add)
			short.Reset(quiet)
			long.Reset(patience)
		}
	}
}
