package chips

import (
	"bytes"

	"periph.io/x/conn/v3"
)

// Some chips at our addresses have no register pointer, and take any byte for their setting. A guard is given two
// plain reads of one byte and a longer one. It names such a chip if those give it away, and then nothing is written.
// Where they do not, putBack restores the setting after the pointer has been sent.

// guardMultiplexer is for the PCA954x and TCA954x. Every byte read from one is its only register.
func guardMultiplexer(c conn.Conn, first [2]byte, plain []byte) (seen string, putBack func()) {
	if isFlat(plain) && !isBlank(plain) {
		seen = "a chip with a single register, such as a multiplexer"
	}
	return seen, func() {
		// One with fewer than eight channels keeps only the low bits, which are 0 in the pointers that it is sent.
		now := []byte{0}
		if isFlat(first[:]) && c.Tx(nil, now) == nil && now[0] != first[0] && now[0]&0x0f == 0 {
			_ = c.Tx(first[:1], nil) // it may have gone
		}
	}
}

// guardConverter is for the MCP3421 to MCP3428.
func guardConverter(c conn.Conn, _ [2]byte, plain []byte) (seen string, putBack func()) {
	before, fits := converterSetting(plain)
	// The registers of an MPU may be blank, and its empty FIFO repeats a byte.
	if fits && before != 0 && before != 0x7f && !isFlat(plain) {
		seen = "an MCP342x converter, for which Rubus has no driver"
	}
	return seen, func() {
		again := make([]byte, len(plain))
		if !fits || c.Tx(nil, again) != nil {
			return
		}
		if now, still := converterSetting(again); still && now == mpuID && now != before {
			_ = c.Tx([]byte{before}, nil) // it may have gone
		}
	}
}

// converterSetting reports whether a read is up to three bytes of a result and then one byte over and over.
// The top bit of that is no setting: it says whether the result is new.
func converterSetting(plain []byte) (setting byte, fits bool) {
	tail := bytes.Clone(plain[3:])
	for i := range tail {
		tail[i] &= 0x7f
	}
	return tail[0], isFlat(tail)
}

// isNoClock tells an MPU from a real-time clock, to which its settings would do harm. A clock has fewer registers than
// the number of the id's, so it answers from one of the lower ones: its time, or a RAM that may hold anything.
func isNoClock(c conn.Conn) (bool, error) {
	for _, alias := range []byte{0, mpuID & 0x0f, mpuID & 0x1f, mpuID & 0x3f} {
		// The id is read on both sides, since the seconds may tick once.
		var reads [3][]byte
		for i, register := range []byte{mpuID, alias, mpuID} {
			var err error
			if reads[i], err = readRegisters(c, register, 2); err != nil {
				return false, err
			}
		}
		if bytes.Equal(reads[0], reads[1]) || bytes.Equal(reads[1], reads[2]) {
			return false, nil
		}
	}
	return true, nil
}
