// Package dist makes the archives with which Rubus is used without Go: the tool, a prebuilt system, the manual and the licences.
package dist

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/appbuild"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/image"
)

const toolPackage = appbuild.Module + "/cmd/rubus"

// fromCheckout has what is packed as it is. The Wi-Fi firmware is there once "rubus wifi firmware" has run.
var fromCheckout = []string{"README.md", "LICENSE", "config.json", "boot/*", "docs/*", "build/wifi-firmware.tar"}

// Write writes an archive for each GOOS/GOARCH into dir, and SHA256SUMS. Its source is the current directory.
func Write(ctx context.Context, dir string, hosts []string, log io.Writer) error {
	cfg, err := config.Load("config.json")
	if err != nil {
		return err
	}
	temp, err := os.MkdirTemp("", "rubus-dist-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(temp)
	files, compiled, err := image.Prebuild(ctx, cfg, temp)
	if err := errors.Join(err, os.MkdirAll(dir, 0o755)); err != nil {
		return err
	}
	for _, pattern := range fromCheckout {
		names, _ := fs.Glob(os.DirFS("."), pattern) // the patterns are valid
		for _, name := range names {
			if files[name], err = os.ReadFile(name); err != nil {
				return err
			}
		}
	}
	var sums bytes.Buffer
	for _, host := range hosts {
		goos, goarch, _ := strings.Cut(host, "/")
		env, program := []string{"CGO_ENABLED=0", "GOOS=" + goos, "GOARCH=" + goarch}, filepath.Join(temp, "rubus")
		if _, err := appbuild.Go(ctx, ".", env, "build", "-trimpath", "-ldflags=-s -w", "-o", program, toolPackage); err != nil {
			return err
		}
		if files["rubus"], err = os.ReadFile(program); err != nil {
			return err
		}
		if files["NOTICES"], err = notices(ctx, env, compiled); err != nil {
			return err
		}
		name, sum := "rubus-"+goos+"-"+goarch, sha256.New()
		path := filepath.Join(dir, name+".tar.gz")
		if err := durable.Write(path, 0o644, func(w io.Writer) error { return pack(io.MultiWriter(w, sum), name, files) }); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s.tar.gz\n", sum.Sum(nil), name)
		fmt.Fprintln(log, path)
	}
	return durable.WriteFile(filepath.Join(dir, "SHA256SUMS"), sums.Bytes(), 0o644)
}

// pack writes what depends only on the files and on $SOURCE_DATE_EPOCH.
func pack(w io.Writer, top string, files map[string][]byte) error {
	seconds, _ := strconv.ParseInt(os.Getenv("SOURCE_DATE_EPOCH"), 10, 64) // then it is 1970
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		header := &tar.Header{Name: top + "/" + name, Mode: 0o644, Size: int64(len(files[name])), ModTime: time.Unix(seconds, 0)}
		if name == "rubus" {
			header.Mode = 0o755
		}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(files[name]); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}
