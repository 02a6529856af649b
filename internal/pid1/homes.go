package pid1

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/launch"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// ClearHome only deletes, so it works however full /perm is.
func (s service) ClearHome(ctx context.Context, in initapi.ClearHomeIn) error {
	if !names.Process(in.Name) {
		return initapi.NoSuchProcess(in)
	}
	home := s.Root.Home(in.Name)
	if i := slices.IndexFunc(s.Processes, func(p initconf.Process) bool { return p.Name == in.Name }); i >= 0 {
		home = launch.Home(s.Root, s.Processes[i])
	}
	if slices.Contains([]string{"home", "apps", "rubus"}, strings.TrimPrefix(home, s.Root.Path("perm")+"/")) {
		return initapi.CannotClear{Reason: home + " holds the data of others too"}
	}
	if batch, err := someNames(home); err == nil && len(batch) == 0 && isThere(home) {
		return nil // there is no need to stop it
	}
	erase := func() error {
		slog.Info("clearing a home", "process", in.Name, "for", ipc.CallerOf(ctx).Name)
		if err := empty(home); err != nil {
			return initapi.CannotClear{Reason: err.Error()}
		}
		durable.Restock()
		return nil
	}
	// The call may have come through the very process that is stopped.
	err := s.Supervisor.WhileStopped(context.WithoutCancel(ctx), in.Name, erase)
	if _, unknown := errors.AsType[initapi.NoSuchProcess](err); unknown && isThere(home) {
		if err = erase(); err == nil { // an update has taken the program away
			_ = os.Remove(home) // an empty one does no harm
		}
	}
	return err
}

func isThere(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// empty removes what is in a directory, if there is one.
func empty(dir string) error {
	if err := durable.CheckNoMounts(dir); err != nil {
		return err
	}
	for { // in batches, since there may be millions
		batch, err := someNames(dir)
		if len(batch) == 0 {
			return err
		}
		for _, name := range batch {
			if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
				return err
			}
		}
	}
}

// someNames lists a part of a directory. Once that is empty, it puts it on the disk.
func someNames(dir string) ([]string, error) {
	file, err := os.Open(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	batch, err := file.Readdirnames(1024)
	if errors.Is(err, io.EOF) {
		err = file.Sync()
	}
	return batch, err
}
