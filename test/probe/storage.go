package main

import (
	"context"
	"fmt"
	"os"

	"github.com/rubus-os/rubus/api/mountapi"
	"github.com/rubus-os/rubus/pkg/system"
)

// watchStorage logs the broadcasts about storage, and leaves a mark on each volume that it may write to.
func watchStorage(ctx context.Context) error {
	for b, err := range sys.Broadcasts().Receive(ctx, system.ActionBootCompleted, system.ActionStorageLow, system.ActionStorageOK,
		system.ActionVolumeMounted, system.ActionVolumeEjecting, system.ActionVolumeUnmounted, system.ActionVolumeRemoved) {
		if err != nil {
			return err
		}
		var v mountapi.Volume
		if _ = b.Extras(&v); b.Action == system.ActionVolumeMounted { // only some have extras
			_ = os.WriteFile(v.Path+"/mark", []byte(v.Label+" was here"), 0o644) // the test looks for it
		}
		fmt.Println(b.Action, v.Path, v.Label, v.State, v.Kind)
	}
	return nil
}
