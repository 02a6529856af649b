package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/rescue"
)

// permWith makes a /perm. A content that begins with "->" is a symlink's target.
func permWith(t testing.TB, files map[string]string) string {
	perm := t.TempDir()
	for name, content := range files {
		path := filepath.Join(perm, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if target, ok := strings.CutPrefix(content, "->"); ok {
			require.NoError(t, os.Symlink(target, path))
		} else {
			require.NoError(t, os.WriteFile(path, []byte(content), 0o640))
		}
	}
	return perm
}

func contentOf(t testing.TB, perm string) map[string]string {
	files := map[string]string{}
	require.NoError(t, filepath.WalkDir(perm, func(path string, entry fs.DirEntry, err error) error {
		name := strings.TrimPrefix(path, perm+"/")
		if target, linkErr := os.Readlink(filepath.Join(perm, name)); linkErr == nil {
			files[name] = "->" + target
		} else if err == nil && !entry.IsDir() {
			content, err := os.ReadFile(filepath.Join(perm, name))
			files[name] = string(content)
			return err
		}
		return err
	}))
	return files
}

var saved = map[string]string{"home/app/data": "saved", "home/app/\n ü/link": "->/etc/passwd", "wifi.json": "{}", "rubus/seed.json": "old seed", "home/logd/log": "old log"}

func archiveOf(t testing.TB, files map[string]string) []byte {
	var archive bytes.Buffer
	_, err := Write(&archive, permWith(t, files), Origin{Hostname: "shed"}, true)
	require.NoError(t, err)
	return archive.Bytes()
}

func stage(archive []byte, perm, hostname string) error {
	return Stage(bytes.NewReader(archive), perm, Target{Hostname: hostname}, func(Restoring) {})
}

// boot does what init does, and returns the gaps of what it has restored.
func boot(t testing.TB, perm string) rescue.Gaps {
	gaps, err := Apply(perm)
	require.NoError(t, err)
	require.NoError(t, Sweep(perm))
	return gaps
}

func TestRestoreReplacesTheDataAndKeepsWhatIsTheDevices(t *testing.T) {
	present := map[string]string{"home/app/data": "changed", "home/app/more": "new", "home/later/data": "kept", "rubus/seed.json": "seed", "home/logd/log": "log"}
	want := map[string]string{"home/app/data": "saved", "home/app/\n ü/link": "->/etc/passwd", "wifi.json": "{}", "home/later/data": "kept", "rubus/seed.json": "seed", "home/logd/log": "log"}
	for _, powerCut := range []bool{false, true} {
		perm := permWith(t, present)
		require.NoError(t, stage(archiveOf(t, saved), perm, "shed"))
		require.Equal(t, "changed", contentOf(t, perm)["home/app/data"], "until the next boot")
		if powerCut { // between the two renames of a home
			require.NoError(t, discard(perm, "home/app"))
		}
		require.Zero(t, boot(t, perm))
		require.Equal(t, want, contentOf(t, perm))
		info, err := os.Stat(filepath.Join(perm, "home/app/data"))
		require.NoError(t, err)
		require.EqualValues(t, 0o640, info.Mode())
	}
}

func TestDiscardingNeedsNoInode(t *testing.T) {
	perm := permWith(t, map[string]string{stagingDir + "/home/app/data": "half"})
	inodes := func() (n int) {
		require.NoError(t, filepath.WalkDir(perm, func(_ string, _ fs.DirEntry, err error) error {
			n++
			return err
		}))
		return n
	}
	before := inodes()
	_, err := Apply(perm)
	require.NoError(t, err)
	require.Equal(t, before, inodes())
	require.NoError(t, Sweep(perm))
	require.Empty(t, contentOf(t, perm))
}

func TestSweepSparesAMountedDisk(t *testing.T) {
	perm := permWith(t, map[string]string{"home/app/disk/film": "only copy", "wifi.json": "old", replaced + "/a": "old"})
	require.NoError(t, errors.Join(discard(perm, "home/app"), discard(perm, "wifi.json")))
	err := sweep(perm, func(dir string) error {
		if _, err := os.Stat(filepath.Join(dir, "disk")); err == nil {
			return fs.ErrExist
		}
		return nil
	})
	require.ErrorIs(t, err, fs.ErrExist)
	require.Equal(t, []string{"only copy"}, slices.Collect(maps.Values(contentOf(t, perm))))
}

func TestAMountPointInAHomeIsSavedEmpty(t *testing.T) {
	info, err := os.Stat(t.TempDir())
	require.NoError(t, err)
	for name, want := range map[string]bool{"home/app/disk": true, "home/app": false, "disk": false} {
		var archive bytes.Buffer
		w := &writer{Writer: tar.NewWriter(&archive), device: deviceOf(info) + 1}
		require.ErrorIs(t, w.entry(rescue.Entry{FileInfo: info, Path: name}), fs.SkipDir)
		require.Equal(t, want, strings.HasPrefix(archive.String(), prefix+name), name)
	}
}

func TestRestoreTellsItsSteps(t *testing.T) {
	archive := archiveOf(t, map[string]string{"home/app/data": "saved"})
	stepsOf := func(archive []byte) (steps []Restoring) {
		_ = Stage(bytes.NewReader(archive), t.TempDir(), Target{}, func(now Restoring) { steps = append(steps, now) })
		return steps
	}
	require.Equal(t, []Restoring{{Unpacking, 1}, {Unpacking, 2}, {Unpacking, 3}, {Syncing, 3}}, stepsOf(archive))
	require.Contains(t, stepsOf(archive[:len(archive)-4]), Restoring{Undoing, 3})
	summary, err := Verify(bytes.NewReader(archive))
	require.NoError(t, err)
	require.EqualValues(t, 3, summary.Files)
}

func gzipped(content []byte) []byte {
	var packed bytes.Buffer
	deflater := gzip.NewWriter(&packed)
	_, _ = deflater.Write(content)
	_ = deflater.Close()
	return packed.Bytes()
}

// crafted returns a tar with a first entry, and then empty ones.
func crafted(t testing.TB, origin string, headers ...tar.Header) []byte {
	var archive bytes.Buffer
	w := &writer{Writer: tar.NewWriter(&archive)}
	require.NoError(t, w.note(firstEntry, []byte(origin)))
	for _, header := range headers {
		require.NoError(t, w.WriteHeader(&header))
	}
	require.NoError(t, w.note(lastEntry, nil))
	require.NoError(t, w.Close())
	return archive.Bytes()
}

const shed = `{"version": 1, "data": {"hostname": "shed"}}`

func TestBadArchiveChangesNothing(t *testing.T) {
	perm, whole := permWith(t, map[string]string{"home/app/data": "present"}), archiveOf(t, saved)
	refused := func(archive []byte, hostname, want string) {
		t.Helper()
		require.ErrorContains(t, stage(archive, perm, hostname), want)
		require.Zero(t, boot(t, perm))
		require.Equal(t, map[string]string{"home/app/data": "present"}, contentOf(t, perm))
	}
	for size := range whole {
		refused(whole[:size], "shed", "")
	}
	flipped := bytes.Clone(whole)
	flipped[len(whole)-6] ^= 1
	refused(flipped, "shed", "checksum")
	refused(whole, "greenhouse", `of the device "shed"`)
	refused(gzipped([]byte("a letter")), "", "not a backup of Rubus")
	refused(gzipped(crafted(t, `{"version": 2, "data": {}}`)), "", "a later release wrote")
	for _, headers := range [][]tar.Header{
		{{Name: "perm/../outside"}}, {{Name: "/etc/passwd"}}, {{Name: "perm/rubus"}}, {{Name: "perm/home"}},
		{{Name: "perm/node", Typeflag: tar.TypeChar}},
		{{Name: "perm/link", Typeflag: tar.TypeSymlink, Linkname: perm}, {Name: "perm/link/through"}},
	} {
		refused(gzipped(crafted(t, shed, headers...)), "shed", "damaged")
	}
}

func TestFailureOnTheDeviceReachesTheClient(t *testing.T) {
	var archive bytes.Buffer
	_, err := Write(&archive, permWith(t, map[string]string{strings.Repeat("d/", 70) + "f": ""}), Origin{}, false)
	require.Error(t, err)
	_, err = Verify(&archive)
	require.ErrorContains(t, err, "more than 64 directories deep")
}

func FuzzRead(f *testing.F) {
	f.Add(crafted(f, shed, tar.Header{Name: "perm/a", Typeflag: tar.TypeDir}, tar.Header{Name: "perm/a/b"}))
	f.Fuzz(func(t *testing.T, archive []byte) {
		_, _ = read(bytes.NewReader(gzipped(archive)), func(Origin) error { return nil }, func(name string, _ *tar.Header, _ io.Reader) error {
			require.True(t, filepath.IsLocal(name) && !excluded(name), name)
			return nil
		})
	})
}
