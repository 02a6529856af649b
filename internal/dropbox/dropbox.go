// Package dropbox keeps reports of crashes, hangs and reboots, one file each.
package dropbox

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	version    = 1
	nameFormat = "%010d-%08x.json"

	maxText    = 128 << 10
	maxLine    = 300 // of a subject or a summary
	maxReports = 200
	maxTotal   = 4 << 20
	// maxAlike is how many reports of one tag and subject are kept, and how many
	// may be filed at once. After that one is taken each alikeEvery, so that a
	// crash loop does not wear the card out.
	maxAlike   = 16
	alikeEvery = 10 * time.Minute
)

type stored struct {
	Report dropboxapi.Report `json:"report"`
	Text   string            `json:"text"`
}

// A file's name holds its id and a hash of its tag and subject, so that the box
// opens without reading any.
type file struct {
	path string
	id   int64
	kind uint32
	size int64
}

// Box implements io.rubus.DropBox.
type Box struct {
	dirs []string
	boot int64

	mu    sync.Mutex
	files []file // oldest first
	rates map[uint32]*rate.Limiter
}

// Open opens the box. A report goes to the first of dirs that can be written.
func Open(boot int64, dirs ...string) *Box {
	b := &Box{dirs: dirs, boot: boot, rates: map[uint32]*rate.Limiter{}}
	for _, dir := range dirs {
		entries, _ := os.ReadDir(dir) // it is made with the first report
		for _, entry := range entries {
			f := file{path: filepath.Join(dir, entry.Name())}
			info, err := entry.Info()
			if strings.HasSuffix(f.path, durable.TempSuffix) {
				_ = os.Remove(f.path)
			} else if _, nameErr := fmt.Sscanf(entry.Name(), nameFormat, &f.id, &f.kind); err == nil && nameErr == nil {
				f.size = info.Size()
				b.files = append(b.files, f)
			}
		}
	}
	slices.SortFunc(b.files, func(a, b file) int { return cmp.Compare(a.id, b.id) })
	return b
}

// Add implements [dropboxapi.Server].
func (b *Box) Add(ctx context.Context, in dropboxapi.AddIn) (dropboxapi.AddOut, error) {
	if !names.Process(in.Tag) {
		return dropboxapi.AddOut{}, ipc.InvalidParameter{Parameter: "tag", Reason: "it must be " + names.ProcessRule}
	}
	report := dropboxapi.Report{
		ID: 1, Tag: in.Tag, Subject: plaintext.Cut(in.Subject, maxLine), Summary: plaintext.Cut(in.Summary, maxLine),
		TimeMicros: time.Now().UnixMicro(), Boot: b.boot, Reporter: ipc.CallerOf(ctx).Name,
	}
	hash := fnv.New32a()
	fmt.Fprintln(hash, report.Tag, report.Subject)
	kind := hash.Sum32()

	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.allow(kind) {
		return dropboxapi.AddOut{}, ipc.LimitExceeded{Limit: "reports an hour on one subject", Maximum: int64(time.Hour / alikeEvery)}
	}
	if len(b.files) > 0 {
		report.ID = b.files[len(b.files)-1].id + 1
	}
	text, err := durable.Encode(version, stored{report, plaintext.Cut(in.Text, maxText)})
	if err != nil {
		return dropboxapi.AddOut{}, err
	}
	for _, dir := range b.dirs {
		f := file{filepath.Join(dir, fmt.Sprintf(nameFormat, report.ID, kind)), report.ID, kind, int64(len(text))}
		if err = durable.Mkdir(dir, 0o700); err == nil {
			err = durable.WriteFile(f.path, text, 0o600)
		}
		if err == nil {
			b.files = append(b.files, f)
			b.trim(kind)
			return dropboxapi.AddOut{ID: report.ID}, nil
		}
	}
	return dropboxapi.AddOut{}, err
}

func (b *Box) allow(kind uint32) bool {
	if b.rates[kind] == nil && len(b.rates) >= maxReports {
		kind = 0 // further subjects share one budget
	}
	if b.rates[kind] == nil {
		b.rates[kind] = rate.NewLimiter(rate.Every(alikeEvery), maxAlike)
	}
	return b.rates[kind].Allow()
}

// trim removes the oldest reports, first among those like the one just added.
func (b *Box) trim(kind uint32) {
	for {
		var total int64
		var alike []int
		for i, f := range b.files {
			if total += f.size; f.kind == kind {
				alike = append(alike, i)
			}
		}
		victim := 0
		if len(alike) > maxAlike {
			victim = alike[0]
		} else if total <= maxTotal && len(b.files) <= maxReports {
			return
		}
		_ = os.Remove(b.files[victim].path) // if it stays, it is found again at the next start
		b.files = slices.Delete(b.files, victim, victim+1)
	}
}

// List implements [dropboxapi.Server].
func (b *Box) List(_ context.Context, in dropboxapi.ListIn) (out dropboxapi.ListOut, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, f := range slices.Backward(b.files) {
		s, err := durable.Load[stored](f.path, version)
		if err != nil {
			slog.Debug("skipping a report", "err", err)
		} else if in.Tag == "" || in.Tag == s.Report.Tag {
			out.Reports = append(out.Reports, s.Report)
		}
	}
	return out, nil
}

// Get implements [dropboxapi.Server].
func (b *Box) Get(_ context.Context, in dropboxapi.GetIn) (dropboxapi.GetOut, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.IndexFunc(b.files, func(f file) bool { return f.id == in.ID })
	if i < 0 {
		return dropboxapi.GetOut{}, dropboxapi.NoSuchReport(in)
	}
	s, err := durable.Load[stored](b.files[i].path, version)
	return dropboxapi.GetOut(s), err
}
