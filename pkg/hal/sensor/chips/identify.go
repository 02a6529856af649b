package chips

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/pkg/hal/bus"
)

// A family is the chips that have their id in one register.
type family struct {
	// like names the best known.
	like      string
	register  byte
	addresses []uint16
	onSPI     bool
	// genuine, if set, tells an id from the same byte in another kind of chip. It may only set the pointer.
	genuine func(conn.Conn) (bool, error)
	// relatives has those without a driver.
	relatives map[byte]string
}

var families = []*family{&boschFamily, &laterBoschFamily, &mpuFamily}

var errNobody = errors.New("nothing answers")

// A stranger is a chip that has no driver.
type stranger struct {
	// what is its name, or all that is known of it.
	what string
	// named is set if that leaves nothing to guess.
	named bool
}

func (s stranger) Error() string { return "what answers is " + s.what }

var unknown = stranger{what: "an unknown chip"}

// An expectation is what is known of a place before a look.
type expectation struct {
	// chip is the one that is there, or else that is declared.
	chip *chip
	// known is set if one of our chips has been there.
	known bool
	// stranger is what the last look found, which is not asked again while it answers.
	stranger *stranger
}

// isSettled reports whether the stranger is to be believed. One bad read of an id must not cost a chip of ours
// for good.
func (e expectation) isSettled() bool {
	blankForDeclared := e.stranger != nil && *e.stranger == unknown && e.chip != nil && e.chip.family != nil
	return e.stranger != nil && !e.known && !blankForDeclared
}

// identify finds out which chip is at a place, and leaves one that it does not know as it was.
// A plain read comes first. What answers that gets no more than a register
// pointer, and what does not is either absent or one of the mute chips.
func identify(ctx context.Context, c conn.Conn, place bus.Place, expected expectation) (*chip, error) {
	if place.OnSPI() {
		return askFamilies(c, place, expected.known)
	}
	// Twice, since a mute chip answers once if a result of its own is waiting.
	var first [2]byte
	if c.Tx(nil, first[:1]) != nil || c.Tx(nil, first[1:]) != nil {
		return askMute(ctx, c, place)
	}
	switch asked := slices.ContainsFunc(families, func(f *family) bool { return f.fits(place) }); {
	case expected.isSettled():
		return nil, *expected.stranger
	case expected.chip != nil && expected.chip.identify != nil: // a copy of a mute chip need not be mute
		if expected.chip.identify(ctx, c) {
			return expected.chip, nil
		}
		return nil, unknown
	case !asked:
		return nil, unknown
	}
	guard := guardMultiplexer
	if slices.Contains(mpuFamily.addresses, place.Address) {
		guard = guardConverter
	}
	plain := make([]byte, 8)
	if err := c.Tx(nil, plain); err != nil {
		return nil, errNobody
	}
	seen, putBack := guard(c, first, plain)
	if seen != "" && !expected.known && expected.chip == nil {
		return nil, stranger{seen, true}
	}
	found, err := askFamilies(c, place, expected.known)
	if found == nil {
		putBack()
	}
	return found, err
}

func (f *family) fits(place bus.Place) bool {
	return (f.onSPI && place.OnSPI()) || slices.Contains(f.addresses, place.Address)
}

func askFamilies(c conn.Conn, place bus.Place, known bool) (*chip, error) {
	verdict := errNobody
	for _, f := range families {
		if !f.fits(place) {
			continue
		}
		found, err := f.ask(c, place, known)
		if s, isStranger := errors.AsType[stranger](err); !isStranger || s.named {
			return found, err
		} else if errors.Is(verdict, errNobody) && (s != unknown || !place.OnSPI()) { // on SPI, nobody reads as blank
			verdict = s
		}
	}
	return nil, verdict
}

// ask reads the id. A transfer that fails says nothing of the chip, so the next look asks again.
func (f *family) ask(c conn.Conn, place bus.Place, known bool) (*chip, error) {
	data, err := readRegisters(c, f.register, 1)
	if err != nil {
		return nil, errNobody
	} else if isBlank(data) {
		return nil, unknown
	}
	id := data[0]
	driver := slices.IndexFunc(table, func(c *chip) bool {
		return c.family == f && slices.Contains(c.ids, id) && (c.onSPI || !place.OnSPI())
	})
	if driver < 0 && f.relatives[id] == "" {
		return nil, stranger{what: fmt.Sprintf("an unknown chip, with 0x%02x where %s has its id", id, f.like)}
	}
	if f.genuine != nil && !known {
		if genuine, err := f.genuine(c); err != nil {
			return nil, errNobody
		} else if !genuine {
			return nil, unknown
		}
	}
	if driver < 0 {
		return nil, stranger{fmt.Sprintf("%s (id 0x%02x), for which Rubus has no driver", f.relatives[id], id), true}
	}
	return table[driver], nil
}

// listening is a connection that notes whether anything has been acknowledged.
type listening struct {
	conn.Conn
	heard bool
}

func (l *listening) Tx(write, read []byte) error {
	err := l.Conn.Tx(write, read)
	l.heard = l.heard || err == nil
	return err
}

func askMute(ctx context.Context, c conn.Conn, place bus.Place) (*chip, error) {
	l := &listening{Conn: c}
	for _, candidate := range table {
		if candidate.identify != nil && slices.Contains(candidate.addresses, place.Address) && candidate.identify(ctx, l) {
			return candidate, nil
		}
	}
	if l.heard {
		return nil, stranger{what: "an unknown chip that refuses a plain read"}
	}
	return nil, errNobody
}

// isFlat reports whether all bytes are the same.
func isFlat(data []byte) bool { return bytes.Count(data, data[:1]) == len(data) }

// isBlank reports whether it is what a line gives that is held low, or that nobody drives.
func isBlank(data []byte) bool { return isFlat(data) && (data[0] == 0 || data[0] == 0xff) }
