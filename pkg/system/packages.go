package system

import (
	"context"
	"iter"
	"os"

	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// FeatureApps is the feature of an image that has installd.
const FeatureApps = "apps"

// Broadcasts about apps. Their extras are a [PackageEvent].
const (
	ActionPackageAdded = "io.rubus.PackageAdded"
	// ActionPackageReplaced follows an upgrade, and the return of the version before one.
	ActionPackageReplaced    = "io.rubus.PackageReplaced"
	ActionPackageRemoved     = "io.rubus.PackageRemoved"
	ActionPermissionsChanged = "io.rubus.PermissionsChanged"
)

// PackageEvent says which app a broadcast is about.
type PackageEvent struct {
	Name    string `json:"name"`
	Version string `json:"version"`
}

// PackageManager lists and installs apps. Listing needs the permission "status", and the rest "manage-apps".
type PackageManager struct{ service packageapi.Client }

// Packages returns the package manager.
func (s *System) Packages() PackageManager {
	return PackageManager{packageapi.NewClient(s.Service(packageapi.Name))}
}

// List returns the apps.
func (m PackageManager) List(ctx context.Context) ([]packageapi.App, error) {
	out, err := m.service.List(ctx)
	return out.Apps, err
}

// Watch yields the apps, at once and after every change.
func (m PackageManager) Watch(ctx context.Context) iter.Seq2[[]packageapi.App, error] {
	return follow(ctx,
		func() iter.Seq2[packageapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out packageapi.WatchOut) []packageapi.App { return out.Apps })
}

// Install installs or upgrades the app whose package is read from a file or a pipe.
func (m PackageManager) Install(ctx context.Context, pack *os.File) (packageapi.App, error) {
	out, err := m.service.Install(ctx, packageapi.InstallIn{Attachment: ipc.Attachment{Files: []*os.File{pack}}})
	return out.App, err
}

// Uninstall removes an app with its data.
func (m PackageManager) Uninstall(ctx context.Context, name string) error {
	return m.service.Uninstall(ctx, packageapi.UninstallIn{Name: name})
}

// SetPermission grants or revokes a permission that an app asks for.
func (m PackageManager) SetPermission(ctx context.Context, name, permission string, granted bool) error {
	return m.service.SetPermission(ctx, packageapi.SetPermissionIn{Name: name, Permission: permission, Granted: granted})
}
