package chips

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/pkg/hal/bus"
)

// Taken is the error for a place that has an owner.
type Taken struct{ Owner string }

func (t Taken) Error() string { return t.Owner + " has it" }

// ownerOf needs s.mu.
func (s *Source) ownerOf(place bus.Place) string {
	spot := s.spotAt(place)
	switch driver := s.buses.KernelDriver(place); {
	case s.holders[place] != "":
		return s.holders[place]
	case driver != "":
		return "the kernel's driver " + driver
	case spot != nil && spot.device != nil:
		return "sensord's driver " + spot.device.name
	case spot != nil && spot.Driver != "":
		return "sensord's driver " + spot.Driver
	}
	return ""
}

// Hold opens a place for another driver, and keeps ours away from it until release is called.
func (s *Source) Hold(d bus.Device, owner string) (c bus.Conn, release func(), err error) {
	var yielding *device
	at := s.spotAt(d.Place)
	s.locked(func() {
		if at != nil && at.device != nil && at.device.yields && at.Driver == "" {
			yielding = at.device
		}
		if other := s.ownerOf(d.Place); other != "" && yielding == nil {
			err = Taken{other}
		} else if c, err = s.buses.Open(d); err == nil {
			if s.holders[d.Place] = owner; at != nil {
				at.device, at.stranger = nil, nil
			}
		}
	})
	if err != nil {
		return nil, nil, err
	}
	if yielding != nil {
		yielding.retire()
		s.changed.Notify()
	}
	if at != nil { // what we have begun there ends first, unless it hangs
		select {
		case at.turn <- struct{}{}:
			<-at.turn
		case <-time.After(2 * stuckTime):
		}
	}
	return c, func() {
		_ = c.Close() // nothing is buffered
		s.locked(func() { delete(s.holders, d.Place) })
	}, nil
}

// Finding is what is at an address.
type Finding struct {
	Address uint16
	What    string
}

// usual has chips that Rubus has no driver for, where people often have them.
var usual = map[uint16]string{
	0x20: "a port expander", 0x27: "an LCD's port expander", 0x29: "a TSL2591 or a VL53L0X", 0x38: "an AHT20",
	0x3c: "an OLED display", 0x3d: "an OLED display", 0x40: "a PCA9685, an HDC1080 or an INA226", 0x47: "a BMP581",
	0x48: "an ADS1115 or a TMP102", 0x50: "an EEPROM", 0x57: "a clock module's EEPROM", 0x62: "an SCD4x",
	0x68: "a real-time clock or an MCP342x", 0x70: "a multiplexer, or a PCA9685's call to all",
	0x76: "a multiplexer, a DPS310 or an MS5611", 0x77: "a multiplexer, a DPS310 or an MS5611",
}

// Scan explains each address of an I²C bus that answers or is spoken for, and remarks on the whole.
func (s *Source) Scan(ctx context.Context, name string) (findings []Finding, remark string, err error) {
	if !slices.Contains(s.buses.List(), name) {
		return nil, "", bus.Missing(name)
	}
	const wiring = "check the wiring, the 3.3 V supply, and that SDA and SCL are not swapped"
	answering := 0
	for address := uint16(bus.FirstAddress); address <= bus.LastAddress && ctx.Err() == nil; address++ {
		what, answers, err := s.explain(ctx, bus.Place{Bus: name, Address: address})
		if errors.Is(err, errStuck) {
			return findings, "The bus is stuck, as when a line is held low; " + wiring + ".", nil
		} else if err != nil {
			return nil, "", err
		}
		if answers {
			answering++
		}
		if what != "" {
			findings = append(findings, Finding{address, what})
		}
	}
	switch {
	case answering > 100:
		return nil, "Every address seems to answer, so SDA is held low; " + wiring + ".", nil
	case answering == 0:
		remark = "Nothing answers; " + wiring + ". " +
			"A chip that refuses a plain read, such as an SCD4x or an SGP30, does not show here."
	}
	return findings, remark, ctx.Err()
}

func (s *Source) explain(ctx context.Context, place bus.Place) (what string, answers bool, err error) {
	at := s.spotAt(place)
	var owner, problem string
	var expected expectation
	s.locked(func() {
		if owner = s.ownerOf(place); at != nil {
			expected = at.expected()
			if at.Driver != "" && at.device == nil {
				problem = at.problem
			}
		}
	})
	switch {
	case problem != "":
		problem = strings.TrimPrefix(problem, place.String()+": ")
		return fmt.Sprintf("%s is declared here, but: %s", at.Driver, problem), expected.stranger != nil, nil
	case owner != "":
		return "in use by " + owner, true, nil
	case slices.Contains(s.ignore, place):
		return "not looked at, as board.toml says", false, nil
	case at == nil:
		at = &spot{Declared: Declared{Device: bus.Device{Place: place}}, source: s, turn: make(chan struct{}, 1)}
	}
	var found *chip
	slow, err := at.use(ctx, func(error) {}, func(c bus.Conn) (err error) {
		found, err = identify(ctx, c, place, expected)
		return err
	})
	switch other, isStranger := errors.AsType[stranger](err); {
	case slow:
		return "", false, errStuck
	case errors.Is(err, errNobody):
		return "", false, nil
	case isStranger:
		return other.guess(place.Address), true, nil
	case err != nil:
		return "", false, err
	}
	return found.name + ", which is used once its bus is searched or it is declared in board.toml", true, nil
}

// guess adds what it may be, by its address.
func (s stranger) guess(address uint16) string {
	what := s.what
	if s.named {
		return what
	}
	for _, c := range table {
		if !c.hasIdentity() && slices.Contains(c.addresses, address) {
			what += fmt.Sprintf("; if it is %s, which has no identity, declare it in board.toml", c.name)
		}
	}
	if usual[address] != "" {
		what += "; " + usual[address] + " is often here"
	}
	return what
}
