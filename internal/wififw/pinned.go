package wififw

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Pinned is the module that has the firmware. Its 43455 blob, 7.45.234, does the
// handshake on the chip; 7.45.265 is reported not to. It is not in go.mod, so
// that nothing but a card for a Pi needs it.
const Pinned = "github.com/gokrazy/wifi@v0.0.0-20260624063420-713aa6827fd9"

// Download has the go command get the pinned module, and check it against Go's checksum database. It returns the tar.
func Download(ctx context.Context) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", "mod", "download", "-json", Pinned)
	cmd.Dir, cmd.Stderr = os.TempDir(), &stderr // outside of any module, whose go.sum it would change
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", errors.New("getting the Wi-Fi firmware needs Go")
	}
	var module struct{ Dir, Error string }
	if json.Unmarshal(out, &module) != nil || module.Dir == "" {
		return "", cmp.Or(ctx.Err(), fmt.Errorf("cannot get the Wi-Fi firmware: %s", cmp.Or(module.Error, strings.TrimSpace(stderr.String()), fmt.Sprint(err))))
	}
	return filepath.Join(module.Dir, "_gokrazy", "extrafiles.tar"), nil
}
