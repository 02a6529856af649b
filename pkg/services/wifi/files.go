package wifi

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/internal/wificonf"
)

// takeIn saves the networks of the first file that can be read, and returns what is wrong with it and those before it.
// A file counts once for each content: what is forgotten stays so, and what is saved outlives the file.
func (s *store) takeIn(files []wifidapi.File) (problems []string) {
	for _, file := range files {
		settings, err := wificonf.Parse(textfile.File{Name: file.Path, Text: file.Text})
		if file.Problem != "" {
			err = errors.New(file.Problem)
		}
		if err == nil {
			s.Note(func(now stored) stored {
				now, err = now.importing(file.Path, settings)
				return now
			})
		}
		if err == nil {
			s.unused.Store(new(slices.Concat(problems, wificonf.Settings{Skipped: settings.Skipped}.Notes(file.Path))))
			return append(problems, settings.Notes(file.Path)...)
		}
		problems = append(problems, err.Error())
	}
	s.unused.Store(&problems)
	return problems
}

// maxSummary leaves room in a warning's 500 bytes.
const maxSummary = 400

// warning tells of a network that somebody has written down, and that the device will never join.
func (s *store) warning() initapi.Warning {
	unused := s.unused.Load()
	if unused == nil || len(*unused) == 0 {
		return initapi.Warning{}
	}
	return initapi.Warning{
		ID:      "wifi-settings",
		Summary: "Some Wi-Fi settings are not used: " + plaintext.Cut((*unused)[0], maxSummary) + ".",
		Remedy:  `Correct the file, or remove that network from it. "rubus wifi" lists every problem.`,
	}
}

func (s stored) importing(path string, settings wificonf.Settings) (stored, error) {
	digest, err := digestOf(settings)
	if err != nil || s.Imported[path] == digest {
		return s.limiting(path, settings.Networks), err
	}
	next := s.without(func(old network) bool {
		return old.File == path || slices.ContainsFunc(settings.Networks, func(n wifiapi.Network) bool { return n.SSIDHex == old.SSIDHex })
	})
	if len(next.Networks)+len(settings.Networks) > wificonf.MaxNetworks {
		return s, fmt.Errorf("%s: with those that are saved, its networks pass the limit of %d", path, wificonf.MaxNetworks)
	}
	for _, n := range settings.Networks { // a file may have one name twice, with an old password and a new
		id := s.idFor(n)
		if _, twice := next.find(id); !twice {
			next.Networks = append(next.Networks, network{n, id, path})
		}
	}
	next.LastID, next.Region, next.Imported = s.LastID, cmp.Or(settings.Region, s.Region), map[string]string{}
	maps.Copy(next.Imported, s.Imported)
	next.Imported[path] = digest
	slog.Info("took in Wi-Fi settings", "file", path, "networks", len(settings.Networks))
	return next, nil
}

// digestOf leaves the limits out, so that it is the same in a release that knows none. Otherwise
// an update would take an old file in again, over a password that has been changed since.
func digestOf(settings wificonf.Settings) (string, error) {
	networks := slices.Clone(settings.Networks)
	for i := range networks {
		networks[i].Limits = nil
	}
	text, err := durable.Encode(storeVersion, struct {
		Region   string
		Networks []wifiapi.Network
	}{settings.Region, networks})
	return fmt.Sprintf("%x", sha256.Sum256(text)), err
}

// limiting gives the networks that came from a file the limits that it has now.
func (s stored) limiting(path string, written []wifiapi.Network) stored {
	s.Networks, written = slices.Clone(s.Networks), slices.Clone(written)
	for i, saved := range s.Networks {
		same := func(n wifiapi.Network) bool { return n.SSIDHex == saved.SSIDHex && n.Password == saved.Password }
		j := slices.IndexFunc(written, func(n wifiapi.Network) bool { return same(n) && n.Priority == saved.Priority })
		if j < 0 {
			j = slices.IndexFunc(written, same)
		}
		if j >= 0 && saved.File == path {
			s.Networks[i].Limits = written[j].Limits
			written = slices.Delete(written, j, j+1)
		}
	}
	return s
}

// regionProblem doubts the region in use, unless a file's problem does.
func regionProblem(region string, fileProblems []string) string {
	doubt := wificonf.DoubtRegion(region)
	if slices.ContainsFunc(fileProblems, func(p string) bool { return strings.HasSuffix(p, doubt) }) {
		return ""
	}
	return doubt
}
