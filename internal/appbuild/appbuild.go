// Package appbuild makes the package of an app from its source.
package appbuild

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/apppack"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/textfile"
)

// Pack builds the app in dir, and returns its signed package.
func Pack(ctx context.Context, dir, arch string, key ed25519.PrivateKey) (pack []byte, m appconf.Manifest, err error) {
	file, err := textfile.Read(filepath.Join(dir, appconf.FileName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, m, fmt.Errorf(`%s has no %s; "rubus new NAME" makes an app`, dir, appconf.FileName)
	} else if err != nil {
		return nil, m, err
	}
	if m, err = appconf.Parse(file); err != nil {
		return nil, m, err
	}
	temp, err := os.MkdirTemp("", "rubus-app-")
	if err != nil {
		return nil, m, err
	}
	defer os.RemoveAll(temp)
	output := filepath.Join(temp, apppack.Program)
	if _, err := Go(ctx, dir, []string{"CGO_ENABLED=0", "GOOS=linux", "GOARCH=" + arch}, "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-tags", "gokrazy,netgo,osusergo", "-o", output, "."); err != nil {
		return nil, m, err
	}
	program, err := os.ReadFile(output)
	if err != nil {
		return nil, m, err
	}
	var packed bytes.Buffer
	err = apppack.Write(&packed, arch, map[string][]byte{appconf.FileName: []byte(file.Text), apppack.Program: program}, key)
	return packed.Bytes(), m, err
}

// Go runs the go command in dir, and returns what it prints.
func Go(ctx context.Context, dir string, env []string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) } // so that it ends its compilers
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return nil, errors.New("building needs Go: install it from https://go.dev/dl")
	case err != nil:
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("go %s failed:\n%s", args[0], cmp.Or(string(bytes.TrimSpace(stderr.Bytes())), err.Error())))
	}
	return out, nil
}

// Module is that of Rubus.
const Module = "github.com/rubus-os/rubus"

// Source returns the directory in which the module in dir has Rubus.
func Source(ctx context.Context, dir string) (string, error) {
	out, err := Go(ctx, dir, nil, "list", "-m", "-f", "{{.Dir}}", Module)
	return string(bytes.TrimSpace(out)), err
}

// ReadKey reads an ed25519 key in PKCS #8, as "openssl genpkey" writes it too.
func ReadKey(path string) (ed25519.PrivateKey, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode([]byte(file.Text)); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes) // a failure is not of that type
		if key, is := parsed.(ed25519.PrivateKey); is {
			return key, nil
		}
	}
	return nil, fmt.Errorf("%s is not a private ed25519 key in PEM, without a password", path)
}

// MakeKey writes a new key, unless the file exists. It reports whether it has.
func MakeKey(path string) (made bool, err error) {
	if _, err := os.Stat(path); err == nil {
		return false, nil
	}
	_, key, _ := ed25519.GenerateKey(nil)      // it cannot fail
	der, _ := x509.MarshalPKCS8PrivateKey(key) // nor can this, for that type
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return false, err
	}
	temp := fmt.Sprint(path, ".", os.Getpid())
	defer os.Remove(temp)
	if err := durable.WriteFile(temp, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), 0o600); err != nil {
		return false, err
	}
	if err := os.Link(temp, path); !errors.Is(err, fs.ErrExist) { // another may have been quicker
		return err == nil, err
	}
	return false, nil
}
