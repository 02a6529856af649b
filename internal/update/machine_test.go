package update

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
	"github.com/rubus-os/rubus/internal/squashfs"
)

const testID card.ID = 0x1234

var errNoPower = errors.New("no power")

type sector = [card.SectorSize]byte

// A fakeCard has a write cache. When the power goes, any of the sectors in it may be lost.
type fakeCard struct {
	stored, cached map[int64]sector
	// powerFor is the number of writes and syncs until the power goes; negative for never.
	powerFor int
	// roots holds the files of each root that a test has packed, by its bytes.
	roots map[string]fs.FS
	// dropsWrites plays a worn-out card, which says yes and does nothing.
	dropsWrites bool
}

func (c *fakeCard) ReadAt(data []byte, offset int64) (int, error) {
	for n := 0; n < len(data); {
		at := offset + int64(n)
		s, ok := c.cached[at/card.SectorSize]
		if !ok {
			s = c.stored[at/card.SectorSize]
		}
		n += copy(data[n:], s[at%card.SectorSize:])
	}
	return len(data), nil
}

func (c *fakeCard) draw() error {
	if c.powerFor == 0 {
		return errNoPower
	}
	c.powerFor--
	return nil
}

func (c *fakeCard) WriteAt(data []byte, offset int64) (int, error) {
	if err := c.draw(); err != nil || c.dropsWrites {
		return len(data), err
	}
	for n := 0; n < len(data); {
		var s sector
		at := offset + int64(n)
		_, _ = c.ReadAt(s[:], at-at%card.SectorSize)
		n += copy(s[at%card.SectorSize:], data[n:])
		c.cached[at/card.SectorSize] = s
	}
	return len(data), nil
}

func (c *fakeCard) Sync() error {
	err := c.draw()
	if err == nil {
		maps.Copy(c.stored, c.cached)
		clear(c.cached)
	}
	return err
}

func (*fakeCard) Uncache(card.Extent) error { return nil }

func (c *fakeCard) OpenRoot(partition int) (fs.FS, func(), error) {
	for packed, files := range c.roots {
		found := make([]byte, len(packed))
		if _, _ = c.ReadAt(found, card.Root(partition).Offset); string(found) == packed {
			return files, func() {}, nil
		}
	}
	return nil, nil, errors.New("it is none that was sent")
}

func (c *fakeCard) powerBack(random *rand.Rand) {
	for _, number := range slices.Sorted(maps.Keys(c.cached)) {
		if random.IntN(2) == 0 {
			c.stored[number] = c.cached[number]
		}
	}
	clear(c.cached)
	c.powerFor = -1
}

func newCard() *fakeCard {
	return &fakeCard{stored: map[int64]sector{}, cached: map[int64]sector{}, roots: map[string]fs.FS{}, powerFor: -1}
}

// A build is a system. One whose name has "sick" fails its trial, and a kernel whose release has "dead" does not start.
type build struct{ name, release string }

func (b build) files(t *testing.T) fstest.MapFS {
	text, err := manifest.Manifest{BuildTimestamp: b.name}.Encode()
	require.NoError(t, err)
	return fstest.MapFS{
		"user/init":                         {Data: []byte("\x7fELF..............\xb7\x00"), Mode: 0o755},
		"etc/rubus/init.toml":               {},
		layout.Manifest[1:]:                 {Data: text},
		"lib/modules/" + b.release + "/dep": {},
	}
}

func (b build) boot(t *testing.T) []byte {
	files := map[string]card.BootFile{}
	for name, content := range map[string]string{
		card.KernelFile:  strings.Repeat(".", 0x38) + "ARM\x64 Linux version " + b.release + " (" + strings.Repeat(b.release, 1000),
		card.CmdlineFile: card.WithRoot("root=x init=/user/init", testID, 2) + strings.Repeat(" ", 64),
		card.ConfigFile:  "kernel=vmlinuz", "start.elf": "firmware of " + b.release, "fixup.dat": "fixup", "overlays/a.dtbo": "overlay",
	} {
		files[name] = card.BootFile{Size: int64(len(content)), Content: strings.NewReader(content)}
	}
	partition := newCard()
	require.NoError(t, card.WriteBoot(partition, nil, files))
	boot, err := card.OpenBoot(io.NewSectionReader(partition, 0, card.Boot.Size))
	require.NoError(t, err)
	image := make([]byte, boot.Size())
	_, _ = partition.ReadAt(image, 0)
	return image
}

// A fakeMachine plays the firmware, the kernel and init around an updater.
type fakeMachine struct {
	*fakeCard
	t         *testing.T
	noTryboot bool
	// These describe what is running.
	*Updater
	release string
}

func newMachine(t *testing.T, first build) *fakeMachine {
	m := &fakeMachine{fakeCard: newCard(), t: t}
	require.NoError(t, blockio.WriteSynced(m.fakeCard, first.boot(t), card.Boot.Offset))
	require.NoError(t, blockio.WriteSynced(m.fakeCard, m.pack(first.files(t)), card.Root2.Offset))
	m.boot(false)
	return m
}

func (m *fakeMachine) pack(files fstest.MapFS) []byte {
	tree := squashfs.NewTree()
	for name, file := range files {
		require.NoError(m.t, tree.Add(name, file.Mode, file.Data))
	}
	packed := squashfs.Pack(tree, time.Unix(int64(len(m.roots)), 0))
	m.roots[string(packed)] = files
	return packed
}

// firmware returns the command line and the kernel's release.
func (m *fakeMachine) firmware(tryboot bool) (cmdline, release string) {
	boot, err := card.OpenBoot(card.Boot.In(m.fakeCard))
	require.NoError(m.t, err, "the boot partition is unreadable")
	prefix, kernel := "", card.KernelFile
	if settings, err := boot.ReadFile(card.TrybootFile); err == nil && tryboot && !m.noTryboot {
		if prefix = "t/"; !strings.Contains(string(settings), "kernel=/") {
			kernel = prefix + kernel
		}
	}
	text, textErr := boot.ReadFile(prefix + card.CmdlineFile)
	image, err := boot.ReadFile(kernel)
	require.NoError(m.t, errors.Join(textErr, err))
	if inflater, err := gzip.NewReader(bytes.NewReader(image)); err == nil {
		image, err = io.ReadAll(inflater)
		require.NoError(m.t, err)
	}
	return string(text), strings.Fields(string(image))[3]
}

func (m *fakeMachine) startInit(root int, cmdline string) Course {
	files, _, err := m.OpenRoot(root)
	require.NoError(m.t, err, "root %d is not whole", root)
	m.Updater = New(m.fakeCard, System{ID: testID, Root: root, Build: manifest.BuildTimestamp(files), Arch: "arm64"})
	course, _ := m.Resume(cmdline)
	if _, err := fs.Stat(files, "lib/modules/"+m.release); m.powerFor != 0 && (course == Boot || course == Prove) {
		require.NoError(m.t, err, "build %s runs on another's kernel", m.Build)
	}
	return course
}

// boot runs the machine until it stays up, or the power goes.
func (m *fakeMachine) boot(tryboot bool) {
	for range 10 {
		var cmdline string
		cmdline, m.release = m.firmware(tryboot)
		if tryboot = false; strings.Contains(m.release, "dead") {
			continue
		}
		course := m.startInit(card.RootOf(cmdline), cmdline)
		if course == HandOver && m.powerFor != 0 {
			course = m.startInit(m.other(), cmdline)
		}
		switch {
		case m.powerFor == 0, course == Boot:
			return
		case course == Prove && strings.Contains(m.Build, "sick"):
			_ = m.Fail("it is sick")
		case course == Prove:
			_ = m.Keep()
			return
		}
		tryboot = course == RebootToTry
	}
	m.t.Fatal("the machine keeps rebooting")
}

func (m *fakeMachine) send(files fstest.MapFS, boot []byte) error {
	err := errors.Join(m.PutRoot("client", bytes.NewReader(m.pack(files))), m.PutBoot("client", bytes.NewReader(boot)))
	if err == nil {
		_, err = m.Switch("client", true)
	}
	return err
}

func (m *fakeMachine) update(b build) {
	if err := m.send(b.files(m.t), b.boot(m.t)); m.powerFor != 0 {
		require.NoError(m.t, err)
		m.boot(m.BeforeReboot())
	}
}
