package boardsim

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/nmea"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/textfile"
)

const (
	// maxRecording is how much of a file is played, in bytes.
	maxRecording = 16 << 20
	// longestGap is the longest wait between two of a recording's times. In place of any other, a second passes.
	longestGap = 5 * time.Second
)

// Navigate is an NMEA receiver on the serial port, until ctx ends. It walks north from Greenwich at 1.85 m/s, and begins again each hour.
func (b *Board) Navigate(ctx context.Context) { b.NavigateBy(ctx, "") }

// NavigateBy is like Navigate. But while the file exists it plays that, over and over, at the pace of its times.
func (b *Board) NavigateBy(ctx context.Context, file string) {
	for process.Sleep(ctx, time.Second) {
		if info, err := os.Stat(file); err != nil {
			b.send(walk(time.Now().UTC()))
		} else if err := b.play(ctx, file, info); err != nil {
			slog.Warn("the receiver cannot play its file", "err", err)
		}
	}
}

func walk(now time.Time) string {
	place := fmt.Sprintf("51%07.4f,N,00000.0000,E", 28.67+float64(now.Unix()%3600)/1000)
	return nmea.Sentence("GPGGA,"+now.Format("150405")+","+place+",1,09,0.9,46.0,M,45.0,M,,") +
		nmea.Sentence("GPRMC,"+now.Format("150405")+",A,"+place+",3.6,0.0,"+now.Format("020106")+",,,A")
}

func (b *Board) send(text string) {
	_ = b.Serial.SetWriteDeadline(time.Now().Add(time.Second)) // nobody may be reading
	_, _ = b.Serial.WriteString(text)
}

// play plays a file once, or until it is no longer as it was.
func (b *Board) play(ctx context.Context, file string, was os.FileInfo) error {
	text, err := recording(file)
	var round strings.Builder
	last := time.Duration(-1)
	for line := range strings.Lines(text) {
		clock, timed := nmea.TimeOf(line)
		if timed && last >= 0 && clock != last {
			b.send(round.String())
			round.Reset()
			gap := clock - last
			if gap < 0 || gap > longestGap {
				gap = time.Second
			}
			if !process.Sleep(ctx, gap) || hasChanged(file, was) {
				return nil
			}
		}
		if timed {
			last = clock
		}
		round.WriteString(strings.TrimRight(line, "\r\n") + "\r\n")
	}
	b.send(round.String())
	return err
}

func hasChanged(file string, was os.FileInfo) bool {
	now, err := os.Stat(file)
	return err != nil || now.Size() != was.Size() || !now.ModTime().Equal(was.ModTime())
}

// recording undoes what an editor has added. What is not text, such as a log with noise in it, stays as it is.
func recording(file string) (string, error) {
	f, err := os.Open(file)
	if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxRecording))
	if decoded, notText := textfile.Decode(file, data); notText == nil {
		return decoded.Text, err
	}
	return string(data), err
}
