package wififw

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Pinned is the module that has the firmware. It is not in go.mod, so that nothing but a card for a Pi needs it.
const Pinned = "github.com/gokrazy/wifi@v0.0.0-20260624063420-713aa6827fd9"

// pinnedSum is the SHA-256 of its tar. Go's checksum database may be switched off, and does not guard the cache.
const pinnedSum = "62f5dcf522a274cb5b9fd48facad844df74219d8b5a92ac1eae15c8dc3f959f1"

// Download has the go command get the pinned module, and returns its tar if that is the pinned one.
func Download(ctx context.Context) (string, error) {
	file, err := download(ctx)
	if err != nil {
		return "", err
	}
	return file, verify(file, pinnedSum)
}

func verify(name, want string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	if got := hex.EncodeToString(hash.Sum(nil)); got != want {
		return fmt.Errorf(`%s is not the pinned Wi-Fi firmware: its SHA-256 is %s, and not %s; `+
			`check $GOPROXY, and have it fetched anew with "go clean -modcache"`, name, got, want)
	}
	return nil
}

func download(ctx context.Context) (string, error) {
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
