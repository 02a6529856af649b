// Package scaffold makes a new app.
package scaffold

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/rubus-os/rubus/internal/appbuild"
	"github.com/rubus-os/rubus/internal/appconf"
)

//go:embed template
var template embed.FS

// FindSource returns the checkout of Rubus that the current module uses, or else the one that this program is in or was built from.
func FindSource(ctx context.Context) (string, error) {
	used, _ := appbuild.Source(ctx, ".") // there need be no module here
	program, _ := os.Executable()
	_, source, _, _ := runtime.Caller(0)
	for _, dir := range []string{used, filepath.Join(program, "../.."), filepath.Join(source, "../../..")} {
		if _, err := os.Stat(filepath.Join(dir, "pkg/app/app.go")); err == nil && filepath.IsAbs(dir) {
			return dir, nil
		}
	}
	return "", errors.New("cannot find the source of Rubus; name its directory with --source")
}

// New makes an app in dir, whose base is its name. It depends on the checkout in source.
func New(ctx context.Context, dir, source string) (err error) {
	name := filepath.Base(dir)
	if err := appconf.CheckName(name); err != nil {
		return err
	}
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty", dir)
	}
	module, modErr := os.ReadFile(filepath.Join(source, "go.mod"))
	sums, sumErr := os.ReadFile(filepath.Join(source, "go.sum"))
	if err := errors.Join(modErr, sumErr); err != nil {
		return fmt.Errorf("%s is not the source of Rubus: %w", source, err)
	}
	files := map[string]string{
		"go.sum": string(sums),
		"go.mod": fmt.Sprintf("module example.com/%s\n\n%s\n\nrequire %s v0.0.0\n\nreplace %[3]s => %q\n", name, regexp.MustCompile(`(?m)^go .*`).Find(module), appbuild.Module, source),
	}
	entries, _ := template.ReadDir("template") // it is embedded
	for _, entry := range entries {
		text, _ := fs.ReadFile(template, "template/"+entry.Name())
		files[strings.TrimSuffix(entry.Name(), ".txt")] = strings.ReplaceAll(string(text), "{{name}}", name)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	_, err = appbuild.Go(ctx, dir, nil, "mod", "tidy")
	return err
}
