package flash

import (
	"errors"
	"os"
)

var errMacOS = errors.New(`flashing needs Linux; run "rubus image", and write build/rubus.img with Raspberry Pi Imager`)

// Open refuses, since nothing here can tell a Mac's system disk from a card.
func Open(string) (*Disk, error) { return nil, errMacOS }

func (*Disk) openUncached() (*os.File, error) { return nil, errMacOS }
func (*Disk) rereadTable()                    {}
