package w1

import (
	"encoding/hex"
	"errors"
	"strings"

	"periph.io/x/conn/v3/onewire"
)

// atPowerUp is the temperature that a thermometer holds until it has measured.
const atPowerUp = 85

// families has the thermometers that the kernel reads, by the code with which their ids begin.
var families = map[string]struct {
	driver  string
	convert func(pad []byte) (float64, error)
}{
	"10": {"ds18s20", convertDS18S20},
	"22": {"ds1822", convertDS18B20},
	"28": {"ds18b20", convertDS18B20},
	"3b": {"ds1825", convertDS1825},
	"42": {"ds28ea00", convertDS18B20},
}

var (
	errNotMeasured = errors.New("the thermometer has not measured, as after a dip of its supply")
	errGarbled     = errors.New("the thermometer's bytes are not those of its family")
)

// bytesOf returns the chip's nine bytes, with which the kernel's text begins, or nil.
func bytesOf(text string) []byte {
	listed, _, _ := strings.Cut(text, ":")
	if pad, err := hex.DecodeString(strings.ReplaceAll(listed, " ", "")); err == nil && len(pad) == 9 {
		return pad
	}
	return nil
}

// parse has no use for the kernel's own figure: it gives one for a wrong checksum too.
func parse(family, text string) (float64, error) {
	pad := bytesOf(text)
	switch {
	case pad == nil:
		return 0, errors.New("the thermometer does not answer")
	case !onewire.CheckCRC(pad):
		return 0, errors.New("the checksum is wrong")
	case [9]byte(pad) == [9]byte{}: // that has a good checksum
		return 0, errors.New("the line is held low")
	}
	return families[family].convert(pad)
}

func word(pad []byte) int16 { return int16(pad[1])<<8 | int16(pad[0]) }

func inRange(degrees float64) (float64, error) {
	if degrees < -55 || degrees > 125 {
		return 0, errors.New("the measurement has failed, as with too little power")
	}
	return degrees, nil
}

// sixteenths leaves out the bits that are undefined at a resolution of less than 12.
func sixteenths(pad []byte) (float64, error) {
	undefined := int16(1)<<(3-pad[4]>>5) - 1
	return inRange(float64(word(pad)&^undefined) / 16)
}

func convertDS18B20(pad []byte) (float64, error) {
	switch config := pad[4]; {
	// A true 85 °C has 0x10 there, but so has the power-up of some copies.
	case word(pad) == 16*atPowerUp && pad[6] == 0x0c:
		return 0, errNotMeasured
	case config&0x80 != 0: // a GX20MH01 at 13 or 14 bits keeps the last two here
		return inRange(float64(word(pad))/16 + float64(config&3)/64)
	case config&0x1f != 0x1f: // these bits never change
		return 0, errGarbled
	}
	return sixteenths(pad)
}

// convertDS18S20 refines its half degrees by what was left of the count for the last degree.
func convertDS18S20(pad []byte) (float64, error) {
	left, perDegree := float64(pad[6]), float64(pad[7])
	if perDegree == 0 || left > perDegree {
		return 0, errGarbled
	}
	if _, err := inRange(float64(word(pad)) / 2); err != nil {
		return 0, err
	}
	return float64(word(pad)>>1) - 0.25 + (perDegree-left)/perDegree, nil
}

// isThermocouple tells a MAX31850 from a DS1825, which has the same code.
func isThermocouple(family string, pad []byte) bool { return family == "3b" && pad[4]&0x80 != 0 }

// convertDS1825 is also for the MAX31850.
func convertDS1825(pad []byte) (float64, error) {
	const fault = 1
	switch degrees := float64(word(pad)>>2) / 4; {
	case !isThermocouple("3b", pad):
		return sixteenths(pad)
	case pad[0]&fault != 0 || degrees < -270 || degrees > 1800:
		return 0, errors.New("the thermocouple is open, or has a short circuit")
	case [4]byte(pad) == [4]byte{}: // the chip's own temperature is 0 too
		return 0, errNotMeasured
	default:
		return degrees, nil
	}
}
