package logd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/time/rate"

	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/logstore"
)

// Beyond kernelBurst messages, only kernelRate a second are kept.
const (
	kernelRate  = 50
	kernelBurst = 4000
)

// CollectKernel takes the kernel's messages from /dev/kmsg, until ctx ends.
func (l *Log) CollectKernel(ctx context.Context, kmsg io.ReadCloser) error {
	defer context.AfterFunc(ctx, func() { _ = kmsg.Close() })()
	limiter := rate.NewLimiter(kernelRate, kernelBurst)
	last := l.store.Cursors().Kernel
	buf := make([]byte, 8<<10) // each read gives one message, and none is longer
	for {
		n, err := kmsg.Read(buf)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, syscall.EPIPE): // some were overwritten; the next one's number says how many
			continue
		case err != nil:
			return fmt.Errorf("reading the kernel's messages: %w", err)
		}
		record, sinceBoot, ok := parseKernel(string(buf[:n]))
		if !ok || record.Sequence <= last || !limiter.Allow() {
			continue
		}
		record.TimeMicros = time.Now().UnixMicro() - (bootclock.Micros() - sinceBoot)
		records := []logstore.Record{record}
		if lost := record.Sequence - last - 1; lost > 0 {
			records = []logstore.Record{notice(logstore.Kernel, fmt.Sprintf("%d messages were lost here", lost)), record}
		}
		last = record.Sequence
		if err := l.add(records...); err != nil {
			return err
		}
	}
}

// parseKernel reads "priority,sequence,microseconds,flags;text", as
// Documentation/ABI/testing/dev-kmsg gives it. The kernel counts from 0, the store from 1.
func parseKernel(message string) (record logstore.Record, sinceBoot int64, ok bool) {
	header, text, ok := strings.Cut(message, ";")
	fields := strings.Split(header, ",")
	if !ok || len(fields) < 3 {
		return record, 0, false
	}
	var numbers [3]int64
	for i := range numbers {
		var err error
		if numbers[i], err = strconv.ParseInt(fields[i], 10, 62); err != nil {
			return record, 0, false
		}
	}
	text, _, _ = strings.Cut(text, "\n") // KEY=value lines follow
	entry := logapi.Entry{Process: logstore.Kernel, Level: fromPriority(int(numbers[0])), Text: text}
	return logstore.Record{Entry: entry, Sequence: numbers[1] + 1}, numbers[2], true
}
