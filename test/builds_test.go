package test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/testtool"
)

// named returns an instance with the tests' programs, a short trial, and a name in /etc/build.
func named(t *testing.T, name string) *instance {
	i := newInstance(t).withProbe(t)
	i.config.PackageConfig[module+"/test/probe"] = config.PackageConfig{ExtraFileContents: map[string]string{"/etc/build": name}}
	i.initTOML += "\n[trial]\nsteady = \"2s\"\n"
	return i
}

var (
	buildA = shared(func(t *testing.T) string { return named(t, "A").image(t) })
	buildB = shared(func(t *testing.T) string { return named(t, "B").image(t) })
	// buildK has another kernel: the same code under the release newRelease.
	buildK = shared(func(t *testing.T) string {
		var release string
		image := withRoot(t, buildB(t), func(dir string) {
			write(t, filepath.Join(dir, "etc/build"), "K")
			found, err := filepath.Glob(filepath.Join(dir, "lib/modules/*"))
			require.NoError(t, err)
			require.Len(t, found, 1)
			release = filepath.Base(found[0])
			require.NoError(t, os.Rename(found[0], filepath.Join(dir, "lib/modules", newRelease+release[1:])))
		})
		return withBoot(t, image, func(files map[string][]byte) {
			files[card.KernelFile] = bytes.ReplaceAll(files[card.KernelFile], []byte(release), []byte(newRelease+release[1:]))
		})
	})
)

// newRelease is the first digit of the release of buildK's kernel.
const newRelease = "9"

// requireRunning checks which build a device runs, and that it has that build's kernel and modules.
func requireRunning(d device, name string) {
	d.t.Helper()
	require.Equal(d.t, name, d.as(root, "cat", "/etc/build"))
	release := strings.TrimSpace(d.as(root, "cat", "/proc/sys/kernel/osrelease"))
	require.Equal(d.t, "/lib/modules/"+release, d.as(root, "ls", "/lib/modules/*"))
	require.Equal(d.t, name == "K", strings.HasPrefix(release, newRelease))
}

// repack returns an image's root file system after an edit, as mksquashfs packs it.
func repack(t *testing.T, image string, edit func(dir string)) []byte {
	dir, packed := filepath.Join(t.TempDir(), "root"), filepath.Join(t.TempDir(), "packed")
	testtool.Run(t, "unsquashfs", "-offset", toJSON(t, card.Root2.Offset), "-dest", dir, image)
	edit(dir)
	testtool.Run(t, "mksquashfs", dir, packed, "-all-root", "-no-xattrs", "-Xcompression-level", "1")
	return []byte(read(t, packed))
}

// overwrite changes a file in place.
func overwrite(t *testing.T, path string, offset int64, content []byte) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	require.NoError(t, err)
	_, err = file.WriteAt(content, offset)
	require.NoError(t, err)
	require.NoError(t, file.Close())
}

// withRoot returns a copy of an image whose root has been edited.
func withRoot(t *testing.T, image string, edit func(dir string)) string {
	image = copyOf(t, image)
	overwrite(t, image, card.Root2.Offset, repack(t, image, edit))
	return image
}

func bootFiles(t *testing.T, image string) map[string][]byte {
	file, err := os.Open(image)
	require.NoError(t, err)
	defer file.Close()
	boot, err := card.OpenBoot(card.Boot.In(file))
	require.NoError(t, err)
	files := map[string][]byte{}
	for _, name := range boot.Names() {
		files[name], err = boot.ReadFile(name)
		require.NoError(t, err)
	}
	return files
}

// withBoot returns a copy of an image whose boot partition has been edited.
func withBoot(t *testing.T, image string, edit func(files map[string][]byte)) string {
	image = copyOf(t, image)
	files, sources := bootFiles(t, image), map[string]card.BootFile{}
	edit(files)
	for name, content := range files {
		sources[name] = card.BootFile{Size: int64(len(content)), Content: bytes.NewReader(content)}
	}
	file, err := os.OpenFile(image, os.O_RDWR, 0)
	require.NoError(t, err)
	defer file.Close()
	require.NoError(t, card.WriteBoot(blockio.Section(file, card.Boot.Offset, card.Boot.Size), nil, sources))
	return image
}

// bytesOf reads a part of a card.
func bytesOf(t *testing.T, image string, part card.Extent) []byte {
	file, err := os.Open(image)
	require.NoError(t, err)
	defer file.Close()
	content := make([]byte, part.Size)
	_, err = io.ReadFull(part.In(file), content)
	require.NoError(t, err)
	return content
}

// compile builds a program for the device.
func compile(t *testing.T, output string, args ...string) { compileFor(t, "arm64", output, args...) }

// compileFor builds as an image's programs are built, so that it finds their packages compiled.
func compileFor(t testing.TB, arch, output string, args ...string) {
	require.NoError(t, os.RemoveAll(output))
	cmd := testtool.Command(t, "go", append([]string{"-C", newInstance(t).dir, "build", "-trimpath", "-tags", "gokrazy,netgo,osusergo", "-o", output}, args...)...)
	cmd.Env = append(cmd.Env, "GOOS=linux", "GOARCH="+arch, "CGO_ENABLED=0")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, string(out))
}
