package apppack

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/ed25519"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	key   = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	files = map[string][]byte{"app.toml": []byte("name = 'a'"), "app": []byte("\x7fELF" + strings.Repeat("\x00", 14) + "\xb7\x00" + strings.Repeat("p", 100))}
)

func good(t testing.TB) []byte {
	var pack bytes.Buffer
	require.NoError(t, Write(&pack, "arm64", files, key))
	return pack.Bytes()
}

// unpack also checks that nothing is written beside the directory.
func unpack(t *testing.T, pack []byte) (dir string, err error) {
	parent := t.TempDir()
	dir = filepath.Join(parent, "app")
	require.NoError(t, os.Mkdir(dir, 0o700))
	r, err := Open(bytes.NewReader(pack))
	if err == nil {
		err = r.Unpack(dir)
	}
	beside, _ := os.ReadDir(parent)
	require.Len(t, beside, 1)
	return dir, err
}

type entry struct {
	tar.Header
	data []byte
}

// edited returns the good package with other entries, and a gzip that is sound.
func edited(t *testing.T, edit func([]entry) []entry) []byte {
	inflated, err := gzip.NewReader(bytes.NewReader(good(t)))
	require.NoError(t, err)
	var entries []entry
	for archive := tar.NewReader(inflated); len(entries) < 4; {
		header, err := archive.Next()
		require.NoError(t, err)
		data, _ := io.ReadAll(archive)
		entries = append(entries, entry{*header, data})
	}
	var pack bytes.Buffer
	deflated := gzip.NewWriter(&pack)
	archive := tar.NewWriter(deflated)
	for _, e := range edit(entries) {
		e.Size = int64(len(e.data))
		require.NoError(t, archive.WriteHeader(&e.Header))
		_, _ = archive.Write(e.data)
	}
	require.NoError(t, archive.Close())
	require.NoError(t, deflated.Close())
	return pack.Bytes()
}

func TestRoundTrip(t *testing.T) {
	dir, err := unpack(t, good(t))
	require.NoError(t, err)
	for name, want := range files {
		got, err := os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestEveryCutIsRefused(t *testing.T) {
	pack := good(t)
	for size := 0; size < len(pack); size += 1 + (len(pack)-size)/20 {
		_, err := unpack(t, pack[:size])
		require.Regexp(t, "cut short|not a package", err, size)
	}
}

func TestAlterationsAreRefused(t *testing.T) {
	for want, edit := range map[string]func([]entry) []entry{
		"signature is wrong": func(e []entry) []entry {
			e[0].data = bytes.Replace(e[0].data, []byte("arm64"), []byte("amd64"), 1)
			return e
		},
		"its signature is wrong":     func(e []entry) []entry { e[1].data = e[1].data[:5]; return e },
		`"app" is not what was`:      func(e []entry) []entry { e[2].data[50]++; return e },
		`"app.toml" is not what`:     func(e []entry) []entry { e[3].data = append(e[3].data, '\n'); return e },
		"a file that its index does": func(e []entry) []entry { return append(e, entry{Header: tar.Header{Name: "../x"}}) },
		`it has "../app" where`:      func(e []entry) []entry { e[2].Name = "../app"; return e },
		`it has "app" where the file `: func(e []entry) []entry {
			e[2] = entry{Header: tar.Header{Name: "app", Typeflag: tar.TypeSymlink, Linkname: "/"}}
			return e
		},
		"index.json is too large": func(e []entry) []entry { e[0].data = make([]byte, 1<<20); return e },
	} {
		_, err := unpack(t, edited(t, edit))
		require.ErrorContains(t, err, want)
	}
}

func TestSignerCannotLeaveTheRules(t *testing.T) {
	whole := func(name string) file { return file{name, int64(len(files[name])), digestOf(files[name])} }
	for want, listed := range map[string]index{
		`a file at "../../x"`: {"arm64", []file{{Name: "../../x"}}}, `a file at "/etc/x"`: {"arm64", []file{{Name: "/etc/x"}}},
		`a file at "app"`: {"arm64", []file{whole("app"), whole("app")}}, "lacks": {"arm64", []file{whole("app")}},
		"too large": {"arm64", []file{whole("app.toml"), {Name: "app", Size: MaxSize}}}, "not one for Linux on amd64": {"amd64", []file{whole("app"), whole("app.toml")}},
	} {
		var pack bytes.Buffer
		require.NoError(t, write(&pack, listed, files, key))
		_, err := unpack(t, pack.Bytes())
		require.ErrorContains(t, err, want)
	}
}

func FuzzPackage(f *testing.F) {
	inflated, _ := gzip.NewReader(bytes.NewReader(good(f)))
	plain, _ := io.ReadAll(inflated)
	f.Add(plain)
	f.Fuzz(func(t *testing.T, plain []byte) {
		var pack bytes.Buffer
		deflated, _ := gzip.NewWriterLevel(&pack, gzip.NoCompression)
		_, _ = deflated.Write(plain)
		require.NoError(t, deflated.Close())
		if dir, err := unpack(t, pack.Bytes()); err == nil {
			program, _ := os.ReadFile(filepath.Join(dir, Program))
			require.Equal(t, files[Program], program)
		}
	})
}
