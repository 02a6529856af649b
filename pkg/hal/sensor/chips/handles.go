package chips

import (
	"slices"

	"github.com/rubus-os/rubus/pkg/hal/bus"
)

// Handles returns every handle that a chip can have with these settings, whatever is wired up.
func (c Config) Handles() (handles []string) {
	add := func(place bus.Place, chip *chip) {
		for _, ch := range chip.channels {
			handles = append(handles, place.String()+"/"+ch.name)
		}
	}
	for _, chip := range table {
		for _, d := range c.Declared { // its identity counts for more than its driver
			if (d.OnSPI() && chip.onSPI) || slices.Contains(chip.addresses, d.Address) {
				add(d.Place, chip)
			}
		}
		for _, name := range c.Search {
			for _, address := range chip.addresses {
				if place := (bus.Place{Bus: name, Address: address}); chip.hasIdentity() && !slices.Contains(c.Ignore, place) {
					add(place, chip)
				}
			}
		}
	}
	return handles
}
