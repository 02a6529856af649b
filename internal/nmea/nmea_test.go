package nmea

import (
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"
)

// read returns nil for a round without a fix.
func read(t *testing.T, text string) (fixes []*Fix) {
	require.ErrorIs(t, Read(iotest.OneByteReader(strings.NewReader(text)), func(fix Fix, err error) {
		if fixes = append(fixes, nil); err == nil {
			fixes[len(fixes)-1] = &fix
		}
	}), io.EOF)
	return fixes
}

// The usual examples of the two sentences.
const (
	gga = "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n"
	rmc = "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n"
)

func TestRoundGivesOneFix(t *testing.T) {
	noisy := "\xb5b\x01\x07" + gga + strings.Repeat("x", 5000) + "\n$GPGSV,1" + strings.ReplaceAll(rmc, "\r", "")
	for _, round := range []string{gga + rmc, gga + gga + rmc + rmc, strings.TrimSpace(gga) + rmc, noisy} {
		fixes := read(t, round)
		require.Len(t, fixes, 1)
		f := fixes[0]
		require.InDeltaSlice(t, []float64{48.1173, 11.516667, 545.4, 11.523556, 84.4, 8}, []float64{f.Latitude, f.Longitude, f.Altitude, f.Speed, f.Bearing, float64(f.Satellites)}, 1e-6)
		require.Equal(t, time.Date(1994, 3, 23, 12, 35, 19, 0, time.UTC), f.Time)
	}
	south := read(t, Sentence("GNRMC,000001.50,A,3351.5000,S,07000.3000,W,,,010127,,,A"))[0]
	require.InDeltaSlice(t, []float64{-33.858333, -70.005}, []float64{south.Latitude, south.Longitude}, 1e-6)
	require.Equal(t, 500*time.Millisecond, time.Duration(south.Time.Nanosecond()))
}

func TestWhatIsNoFix(t *testing.T) {
	require.Empty(t, read(t, strings.Replace(rmc, "4807", "4907", 1)+rmc[:len(rmc)-5]+"\n"+Sentence("PGRMC,A,218.8,100,,,,,,A,3,1,2,4,30")))
	for _, body := range []string{
		"GPRMC,,V,,,,,,,,,,N", "GPRMC,123519,V,4807.038,N,01131.000,E,,,230394,,", "GPRMC,123519,A,4807.038,N,01131.000,E,,,230394,,,E",
		"GPRMC,123519,A,,,,,,,230394,,", "GPRMC,123519,A,4867.038,N,01131.000,E,,,230394,,", "GPRMC,123519,A,NaN,N,01131.000,E,,,230394,,",
		"GNGNS,123519,4807.038,N,01131.000,E,NEN,00,,,,,", "GPGLL,4807.038,N,01131.000,E,123519,V",
		"GPGLL,4807.038,N,01131.000,E,123519,A,E", "GPGGA,123519,4807.038,N,01131.000,E,6,08,0.9,545.4,M,,,,",
	} {
		require.Equal(t, []*Fix{nil}, read(t, Sentence(body)), body)
	}
}

func FuzzSentences(f *testing.F) {
	f.Add(gga[1:len(gga)-5], rmc[1:len(rmc)-5])
	f.Fuzz(func(t *testing.T, first, second string) {
		for _, fix := range read(t, first+Sentence(first)+Sentence(first)+Sentence(second)) {
			require.True(t, fix == nil || (math.Abs(fix.Latitude) <= 90 && math.Abs(fix.Longitude) <= 180 && math.Abs(fix.Altitude+fix.Speed+fix.Bearing) < 1e7), fix)
		}
	})
}
