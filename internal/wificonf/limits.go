package wificonf

import (
	"fmt"
	"net"
	"slices"

	"github.com/rubus-os/rubus/api/wifiapi"
)

const (
	// maxFrequencies is more than all bands have channels.
	maxFrequencies = 128
	maxBSSIDs      = 32
)

// Allows reports whether a network with these limits may be joined at an access point.
func Allows(l *wifiapi.Limits, bssid string, frequency int64) bool {
	if l == nil {
		return true
	}
	return (len(l.Frequencies) == 0 || slices.Contains(l.Frequencies, frequency)) &&
		(len(l.Only) == 0 || slices.Contains(l.Only, bssid)) && !slices.Contains(l.Never, bssid)
}

// checkLimits returns limits with each address as a scan spells it, or nil if they limit nothing.
func checkLimits(l *wifiapi.Limits) (*wifiapi.Limits, error) {
	switch {
	case l == nil || len(l.Frequencies)+len(l.Only)+len(l.Never) == 0:
		return nil, nil //nolint:nilnil // there are none
	case len(l.Frequencies) > maxFrequencies || max(len(l.Only), len(l.Never)) > maxBSSIDs:
		return l, fmt.Errorf("a network has at most %d frequencies, and lists of %d access points",
			maxFrequencies, maxBSSIDs)
	}
	var checked wifiapi.Limits
	for _, f := range l.Frequencies {
		if err := checkFrequency(f); err != nil {
			return l, err
		}
		checked.Frequencies = append(checked.Frequencies, f)
	}
	var err error
	if checked.Only, err = checkBSSIDs(l.Only); err != nil {
		return l, err
	}
	checked.Never, err = checkBSSIDs(l.Never)
	return &checked, err
}

func checkFrequency(f int64) error {
	switch {
	case f == 2484, f >= 2412 && f <= 2472 && f%5 == 2, f >= 4910 && f <= 7115 && f%5 == 0:
		return nil
	case f >= 1 && f <= 13:
		return fmt.Errorf("%d is a channel's number; its frequency is %d", f, 2407+5*f)
	case f >= 32 && f <= 177:
		return fmt.Errorf("%d is a channel's number; its frequency is %d", f, 5000+5*f)
	}
	return fmt.Errorf("%d is not the frequency of a channel in MHz, such as 2412 or 5180", f)
}

func checkBSSIDs(texts []string) (bssids []string, err error) {
	for _, text := range texts {
		address, err := net.ParseMAC(text)
		if err != nil || len(address) != 6 || address[0]&1 != 0 {
			return nil, fmt.Errorf("%.40q is not the address of an access point, such as 02:00:5e:10:00:01", text)
		}
		bssids = append(bssids, address.String())
	}
	return bssids, nil
}
