// Package settings is the service that keeps typed keys on /perm, as Android's
// settings provider and ContentService do.
package settings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/throttle"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// Permissions beyond a program's own namespace.
const (
	writeSystemPermission = "write-system-settings"
	managePermission      = "manage-settings"
)

const (
	systemNamespace = "system"

	maxNamespaces = 1024
	maxKey        = 128
	maxString     = 16 << 10
	writeRate     = 50 // a second, by one program
	writeBurst    = 1000
)

type service struct {
	services.Base
	dir    string
	writes *throttle.Throttle

	mu         sync.Mutex
	namespaces map[string]*namespace
}

// New returns the service, which keeps its files in dir.
func New(dir string) services.Service {
	return &service{
		dir:        dir,
		writes:     throttle.New("writes a second by one program", writeRate, writeBurst),
		namespaces: map[string]*namespace{},
	}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(settingsapi.Bind(s))
}

// Dump leaves the values out, since they may be secrets.
func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	open := maps.Clone(s.namespaces)
	s.mu.Unlock()
	if len(open) == 0 {
		fmt.Fprintln(w, "no namespace has been used since systemserver started")
	}
	for _, name := range slices.Sorted(maps.Keys(open)) {
		fmt.Fprintf(w, "%s: %s\n", name, open[name].summary())
	}
}

// open returns a namespace if the caller may use it so.
func (s *service) open(ctx context.Context, name string, write bool) (*namespace, error) {
	caller := ipc.CallerOf(ctx)
	name = cmp.Or(name, caller.Name)
	var err error
	switch {
	case !names.Process(name):
		err = ipc.InvalidParameter{Parameter: "namespace", Reason: "it must be " + names.ProcessRule}
	case name == systemNamespace && write:
		err = caller.Require(writeSystemPermission)
	case name != systemNamespace && name != caller.Name:
		err = caller.Require(managePermission)
	}
	if err == nil && write {
		err = s.writes.Take(caller.Name)
	}
	if err != nil {
		return nil, err
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.namespaces[name] == nil {
		if len(s.namespaces) == maxNamespaces {
			return nil, ipc.LimitExceeded{Limit: "namespaces", Maximum: maxNamespaces}
		}
		ns, err := load(filepath.Join(s.dir, name+fileSuffix))
		if err != nil {
			return nil, err
		}
		s.namespaces[name] = ns
	}
	return s.namespaces[name], nil
}

func (s *service) Get(ctx context.Context, in settingsapi.GetIn) (out settingsapi.GetOut, err error) {
	ns, err := s.open(ctx, in.Namespace, false)
	if err != nil {
		return out, err
	}
	if value, ok := ns.snapshot()[in.Key]; ok {
		out.Value = &value
	}
	return out, nil
}

func (s *service) Put(ctx context.Context, in settingsapi.PutIn) error {
	switch kind := in.Value.Type(); {
	case len(in.Key) > maxKey || !names.Word(in.Key):
		return ipc.InvalidParameter{Parameter: "key", Reason: "it must be up to 128 letters, digits, '-', '_' and '.'"}
	case kind == "" || strings.Contains(kind, "+"):
		return ipc.InvalidParameter{Parameter: "value", Reason: "exactly one of bool, int, float and string must be set"}
	case in.Value.String != nil && len(*in.Value.String) > maxString:
		return ipc.LimitExceeded{Limit: "bytes in a setting", Maximum: maxString}
	}
	ns, err := s.open(ctx, in.Namespace, true)
	if err != nil {
		return err
	}
	return ns.update(func(v values) error {
		if old, ok := v[in.Key]; ok && old.Type() != in.Value.Type() {
			return settingsapi.TypeMismatch{Key: in.Key, Holds: old.Type()}
		}
		v[in.Key] = in.Value
		return nil
	})
}

func (s *service) Clear(ctx context.Context, in settingsapi.ClearIn) error {
	ns, err := s.open(ctx, in.Namespace, true)
	if err != nil {
		return err
	}
	return ns.update(func(v values) error {
		clear(v)
		return nil
	})
}

func (s *service) Delete(ctx context.Context, in settingsapi.DeleteIn) error {
	ns, err := s.open(ctx, in.Namespace, true)
	if err != nil {
		return err
	}
	return ns.update(func(v values) error {
		delete(v, in.Key)
		return nil
	})
}

func (s *service) List(ctx context.Context, in settingsapi.ListIn) (settingsapi.ListOut, error) {
	ns, err := s.open(ctx, in.Namespace, false)
	if err != nil {
		return settingsapi.ListOut{}, err
	}
	return settingsapi.ListOut{Values: ns.snapshot()}, nil
}

func (s *service) ListNamespaces(context.Context) (out settingsapi.ListNamespacesOut, err error) {
	files, err := os.ReadDir(s.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return out, settingsapi.StorageFailed{Reason: err.Error()}
	}
	for _, file := range files {
		if name, ok := strings.CutSuffix(file.Name(), fileSuffix); ok {
			out.Namespaces = append(out.Namespaces, name)
		}
	}
	return out, nil
}

func (s *service) Watch(ctx context.Context, in settingsapi.WatchIn, send func(settingsapi.WatchOut) error) error {
	ns, err := s.open(ctx, in.Namespace, false)
	if err != nil {
		return err
	}
	return change.Stream(ctx, &ns.changed, func() settingsapi.WatchOut {
		matching := values{}
		for key, value := range ns.snapshot() {
			if strings.HasPrefix(key, in.Prefix) {
				matching[key] = value
			}
		}
		return settingsapi.WatchOut{Values: matching}
	}, send)
}
