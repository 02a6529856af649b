// Package bugreport gathers what a device knows of itself into one archive that can be passed on.
package bugreport

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
)

const (
	logLines   = 10_000
	maxReports = 30
	// partTime keeps a stuck service from costing more than its own part.
	partTime = 30 * time.Second
)

// calls has the files that are one reply. None of these holds a password, a setting's value, an app's data or a position.
var calls = [][2]string{
	{"services", "SystemServer.GetStatus"}, {"boots", "SamplingProfiler.GetBoots"}, {"apps", "Package.List"}, {"networks", "Connectivity.GetStatus"},
	{"wifi", "Wifi.GetStatus"}, {"time", "Time.GetStatus"}, {"storage", "DiskStats.Get"}, {"notifications", "Notification.List"},
}

// Archive is a zip that is being written. Secrets are taken out of all that goes in.
type Archive struct {
	device  *remote.Device
	archive *zip.Writer
	// dir is put before the name of each file.
	dir     string
	missing strings.Builder
	err     error
}

// New begins an archive about a device.
func New(w io.Writer, device *remote.Device) *Archive {
	return &Archive{device: device, archive: zip.NewWriter(w)}
}

// Close ends the archive, and returns the first error in writing it.
func (r *Archive) Close() error {
	r.Add("missing.txt", []byte(r.missing.String()))
	return cmp.Or(r.err, r.archive.Close())
}

// Write writes a zip. What the device does not give is listed in it, and is no error.
func Write(ctx context.Context, w io.Writer, device *remote.Device) error {
	r := New(w, device)
	return cmp.Or(r.Gather(ctx, ""), r.Close())
}

// Gather adds what the device knows now, with dir before each name. It fails only if the device gives nothing.
func (r *Archive) Gather(ctx context.Context, dir string) error {
	status, err := r.device.Status(ctx) // init answers this itself
	if err != nil {
		fmt.Fprintf(&r.missing, "%sstatus.json, and all else: %v\n", dir, err)
		return err
	}
	r.dir = dir
	defer func() { r.dir = "" }()
	status.Services = nil // a command line may hold a secret
	r.part(ctx, "status.json", func(context.Context) ([]byte, error) { return json.MarshalIndent(status, "", "  ") })
	for _, call := range calls {
		r.part(ctx, call[0]+".json", func(ctx context.Context) ([]byte, error) {
			out, err := remote.Call[json.RawMessage](ctx, r.device, "io.rubus."+call[1], struct{}{})
			text, _ := json.MarshalIndent(out, "", "  ") // it has been JSON before
			return text, err
		})
	}
	r.part(ctx, "dumps.txt", r.dumps)
	r.part(ctx, "log.txt", r.log(0))
	r.part(ctx, "log-of-the-boot-before.txt", r.log(-1))
	r.part(ctx, "reports.txt", r.reports)
	for _, p := range append(status.Processes, overview.Process{Name: "init", State: initapi.StateRunning}) {
		if p.State == initapi.StateRunning && names.Process(p.Name) {
			if stacks, err := r.fetch(ctx, "/debug/pprof/"+p.Name+"/stacks"); err == nil { // not every process has a socket
				r.Add("stacks/"+p.Name+".txt", stacks)
			}
		}
	}
	return ctx.Err()
}

func (r *Archive) fetch(ctx context.Context, path string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, partTime)
	defer cancel()
	return r.device.Fetch(ctx, http.MethodGet, path, "*/*", nil)
}

func (r *Archive) part(ctx context.Context, name string, get func(context.Context) ([]byte, error)) {
	ctx, cancel := context.WithTimeout(ctx, partTime)
	defer cancel()
	if text, err := get(ctx); err != nil {
		fmt.Fprintf(&r.missing, "%s: %v\n", r.dir+name, err)
	} else {
		r.Add(name, text)
	}
}

// Add adds a file of text.
func (r *Archive) Add(name string, text []byte) {
	file, err := r.archive.CreateHeader(&zip.FileHeader{Name: r.dir + name, Method: zip.Deflate, Modified: time.Now()})
	if err == nil {
		_, err = io.WriteString(file, plaintext.Block(Redact(string(text), r.device.Password)))
	}
	r.err = cmp.Or(r.err, err)
}

func (r *Archive) dumps(ctx context.Context) ([]byte, error) {
	out, err := remote.Call[systemserverapi.DumpOut](ctx, r.device, systemserverapi.Name+".Dump", struct{}{})
	var text bytes.Buffer
	for _, dump := range out.Dumps {
		fmt.Fprintf(&text, "== %s\n%s\n", dump.Service, dump.Text)
	}
	return text.Bytes(), err
}

func (r *Archive) log(boot int64) func(context.Context) ([]byte, error) {
	return func(ctx context.Context) ([]byte, error) {
		var text bytes.Buffer
		for in := (logapi.ReadIn{Boot: boot, Tail: logLines}); ; {
			out, err := remote.Call[logapi.ReadOut](ctx, r.device, logapi.Name+".Read", in)
			for _, e := range out.Entries {
				fmt.Fprintf(&text, "%s %s#%d %s: %s\n", time.UnixMicro(e.TimeMicros).UTC().Format("2006-01-02 15:04:05.000"), e.Process, e.Run, e.Level, e.Text)
			}
			if in.After, in.Tail = out.Next, 0; err != nil || out.Next == 0 {
				return text.Bytes(), err
			}
		}
	}
}

func (r *Archive) reports(ctx context.Context) ([]byte, error) {
	list, err := remote.Call[dropboxapi.ListOut](ctx, r.device, dropboxapi.Name+".List", struct{}{})
	slices.SortFunc(list.Reports, func(a, b dropboxapi.Report) int { return cmp.Compare(b.ID, a.ID) })
	var text bytes.Buffer
	for _, one := range list.Reports[:min(len(list.Reports), maxReports)] {
		out, _ := remote.Call[dropboxapi.GetOut](ctx, r.device, dropboxapi.Name+".Get", dropboxapi.GetIn{ID: one.ID}) // it may just have been pushed out
		fmt.Fprintf(&text, "== %s of %s in boot %d: %s\n%s\n\n", one.Tag, one.Subject, one.Boot, one.Summary, out.Text)
	}
	return text.Bytes(), err
}

// An app's own lines may hold anything. These are the usual shapes of a secret; the first group of each stays.
var secrets = []*regexp.Regexp{
	regexp.MustCompile(`(?i)((?:password|passwd|passphrase|psk|secret|token|api[_-]?key|auth[_-]?key)\\?"?(?:=|: ?| = )\\?")(?:[^"\\\n]|\\[^"\n])*`),
	regexp.MustCompile(`(?i)((?:password|passwd|passphrase|psk|secret|token|api[_-]?key|auth[_-]?key)(?:=|: ?| = ))[^\s"\\&]+`),
	regexp.MustCompile(`(?i)(\b(?:bearer|basic) )[\w.~+/=-]{12,}`),
	regexp.MustCompile(`(://[^\s/:@"]*:)[^\s/@"]+(?:@)`),
}

// Redact takes the device's password out of a text, and what looks like any other secret.
func Redact(text, password string) string {
	const mark = "[redacted]"
	if password != "" {
		text = strings.ReplaceAll(text, password, mark)
	}
	for _, secret := range secrets {
		text = secret.ReplaceAllString(text, "${1}"+mark)
	}
	return text
}
