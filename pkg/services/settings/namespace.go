package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	fileSuffix  = ".json"
	fileVersion = 1
	// maxFile bounds a namespace as it is stored. Every write replaces the whole file.
	maxFile = 256 << 10
)

type values = map[string]settingsapi.Value

// A namespace is one file. Readers take its current map, which is never changed,
// so a slow card holds up only writers.
type namespace struct {
	path    string
	current atomic.Pointer[values]
	changed change.Signal
	writing sync.Mutex
}

func load(path string) (*namespace, error) {
	stored, err := durable.Load[values](path, fileVersion)
	if errors.Is(err, durable.ErrDamaged) {
		// The program gets its defaults and can go on; the bytes are kept for a person.
		slog.Error("settings are damaged, and are set aside", "file", path+".damaged")
		err = os.Rename(path, path+".damaged")
		stored = nil
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, settingsapi.StorageFailed{Reason: err.Error()}
	}
	ns := &namespace{path: path}
	ns.current.Store(&stored)
	return ns, nil
}

func (ns *namespace) snapshot() values { return *ns.current.Load() }

// update shows a change to readers only after it is on the card.
func (ns *namespace) update(edit func(values) error) error {
	ns.writing.Lock()
	defer ns.writing.Unlock()
	old, next := ns.snapshot(), values{}
	maps.Copy(next, old)
	if err := edit(next); err != nil || (len(old) == 0 && len(next) == 0) || reflect.DeepEqual(old, next) {
		return err
	}
	text, err := durable.Encode(fileVersion, next)
	if err != nil {
		return err
	}
	if len(text) > maxFile {
		return ipc.LimitExceeded{Limit: "bytes in a namespace", Maximum: maxFile}
	}
	if err := ns.store(text, len(next) == 0); err != nil {
		return settingsapi.StorageFailed{Reason: err.Error()}
	}
	ns.current.Store(&next)
	ns.changed.Notify()
	return nil
}

func (ns *namespace) store(text []byte, empty bool) error {
	if empty {
		return durable.Remove(ns.path)
	}
	if err := durable.Mkdir(filepath.Dir(ns.path), 0o700); errors.Is(err, fs.ErrNotExist) {
		return errors.New("/perm is not available")
	} else if err != nil {
		return err
	}
	return durable.WriteFile(ns.path, text, 0o600)
}

func (ns *namespace) summary() string {
	ns.writing.Lock()
	defer ns.writing.Unlock()
	return fmt.Sprintf("%d keys", len(ns.snapshot()))
}
