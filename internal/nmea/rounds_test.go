package nmea

import (
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// bodies has a sentence of each kind. In them @ is the time, and # a number that tells the rounds apart.
var bodies = map[string]string{
	"GPGGA": "@,4100.0000,N,00200.0000,E,1,09,0.9,#.5,M,,,,",
	"GLGGA": "@,4100.0100,N,00200.0100,E,1,03,2.9,999.0,M,,,,",
	"GAGGA": "@,,,,,0,00,,,M,,,,",
	"GNGNS": "@,4100.0000,N,00200.0000,E,ANA,09,0.9,#.5,,,,V",
	"GPGNS": "@,,,,,,06,,,,10.5,23",
	"GNRMC": "@,A,4100.0000,N,00200.0000,E,#.0,90.0,311226,,,A",
	"GPRMC": "@,A,4100.0000,N,00200.0000,E,#.0,90.0,311226,,",
	"GNGLL": "4100.0000,N,00200.0000,E,@,A,A",
	"GNVTG": "90.0,T,,M,#.0,N,0.0,K,A",
	"GNZDA": "@,31,12,2026,00,00",
	"GPGSV": "1,1,01,07,40,083,46",
}

// say returns a round.
func say(clock string, number int, addresses ...string) (text string) {
	for _, address := range addresses {
		text += Sentence(address + "," + strings.NewReplacer("@", clock, "#", fmt.Sprint(number)).Replace(bodies[address]))
	}
	return text
}

func describe(f *Fix) string {
	if f == nil {
		return "none"
	}
	return fmt.Sprintf("%s %g %gm %d %.0fkn",
		f.Time.Format("02 150405.9"), f.Latitude, f.Altitude, f.Satellites, f.Speed/metresPerSecondInKnot)
}

func described(t *testing.T, rounds ...string) (texts []string) {
	for _, fix := range read(t, strings.Join(rounds, "")) {
		texts = append(texts, describe(fix))
	}
	return texts
}

func TestAnyOrderAndTalkersGiveOneFixForEachTime(t *testing.T) {
	receivers := [][]string{
		{"GPRMC", "GPGGA"}, {"GPGGA", "GLGGA", "GNRMC"}, {"GAGGA", "GPGGA", "GNRMC", "GNGLL", "GNVTG", "GPGSV"},
		{"GNGNS", "GPGNS", "GNRMC", "GNZDA"},
	}
	rapid.Check(t, func(r *rapid.T) {
		order := rapid.Permutation(rapid.SampledFrom(receivers).Draw(r, "receiver")).Draw(r, "order")
		var rounds, want []string
		for n, clock := range []string{"120000", "120000.2", "120000.4", "120001"} {
			rounds = append(rounds, say(clock, n, order...))
			want = append(want, fmt.Sprintf("31 %s 41 %d.5m 9 %dkn", clock, n, n))
		}
		require.Equal(r, want, described(t, rounds...))
	})
}

func TestReceiversWithoutRMC(t *testing.T) {
	for addresses, want := range map[string]string{
		"GPGGA": "01 000000 41 2.5m 9 0kn", "GNGLL": "01 000000 41 0m 0 0kn", "GNGNS GNVTG": "01 000000 41 2.5m 9 2kn",
		"GNVTG GPGGA GNZDA": "31 120002 41 2.5m 9 2kn",
	} {
		var rounds []string
		for n := range 4 {
			rounds = append(rounds, say(fmt.Sprint(120000+n), n, strings.Fields(addresses)...))
		}
		got := described(t, rounds...)
		require.Len(t, got, 4, addresses)
		require.Equal(t, want, got[2])
	}
}

func TestLostSentenceCostsNoFix(t *testing.T) {
	damaged := func(text string) string { return strings.Replace(text, "4100", "4900", 1) }
	newYear := Sentence("GPRMC,000002.00,A,4100.0000,N,00200.0000,E,5.0,90.0,010127,,")
	require.Equal(t, []string{
		"31 235957 41 0.5m 9 1kn", // the port was opened in its middle
		"31 235958 41 1.5m 9 1kn",
		"31 235959 41 1.5m 9 2kn",
		"01 000000 41 3.5m 9 2kn",
		"01 000001 41 4.5m 9 2kn",
		"01 000002 41 5.5m 9 5kn",
		"01 000100 41 6.5m 9 0kn", // the speed is too old
	}, described(t,
		say("235957", 0, "GPRMC")[20:], say("235957", 0, "GPGGA"),
		say("235958", 1, "GPRMC", "GPGGA"),
		say("235959", 2, "GPRMC"), damaged(say("235959", 2, "GPGGA")),
		say("000000", 3, "GPGGA"),
		say("000001", 4, "GPGGA"), say("000000", 3, "GNGLL"),
		newYear, say("000002", 5, "GPGGA"),
		say("000100", 6, "GPGGA"),
	))
}

func TestTimeWithFewerDecimalsIsTheSame(t *testing.T) {
	require.Equal(t, []string{"31 120000.5 41 7.5m 9 7kn"},
		described(t, say("120000.523", 7, "GNGLL"), say("120000.52", 7, "GPGGA", "GPRMC")))
}

func TestFixComesAndGoes(t *testing.T) {
	none := Sentence("GPRMC,,V,,,,,,,,,,N") + Sentence("GPGGA,,,,,,0,00,99.99,,,,,,")
	doubted := Sentence("GNRMC,120001,V,4100.0000,N,00200.0000,E,,,311226,,") + say("120001", 1, "GPGGA")
	require.Equal(t, []string{"none", "none", "31 120000 41 7.5m 9 7kn", "none", "none"},
		described(t, none, none, say("120000", 7, "GPRMC", "GPGGA"), doubted, none))
}

// delays sends a round each second and a sentence each 50 ms, and returns how long after its round's start
// each fix came.
func delays(t *testing.T, rounds ...string) (millis []int64) {
	synctest.Test(t, func(t *testing.T) {
		in, out := io.Pipe()
		began := time.Now()
		go func() {
			for n, round := range rounds {
				time.Sleep(time.Until(began.Add(time.Duration(n) * time.Second)))
				for line := range strings.Lines(round) {
					_, _ = io.WriteString(out, line)
					time.Sleep(50 * time.Millisecond)
				}
			}
			time.Sleep(time.Minute)
			_ = out.Close()
		}()
		require.ErrorIs(t, Read(in, func(Fix, error) {
			millis = append(millis, time.Since(began).Milliseconds()-1000*int64(len(millis)))
		}), io.EOF)
	})
	return millis
}

func TestFixComesWithItsLastSentence(t *testing.T) {
	whole := func(n int) string { return say(fmt.Sprint(120000+n), n, "GNRMC", "GNVTG", "GPGGA", "GPGSV", "GNGLL") }
	require.Equal(t, []int64{700, 100, 500, 100}, delays(t, whole(0), whole(1), say("120002", 2, "GNRMC"), whole(3)))
	require.Equal(t, []int64{700, 100, 100}, delays(t, slices.Repeat([]string{whole(0)}, 3)...), "its clock stands still")
	alone := func(n int) string { return say(fmt.Sprint(120000+n), n, "GPGGA") }
	require.Equal(t, []int64{1500, 500, 0}, delays(t, alone(0), alone(1), alone(2)))
	require.Equal(t, []int64{2000}, delays(t, alone(0)))
}

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line can still choose another
	m.Run()
}
