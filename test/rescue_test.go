package test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/backup"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/testtool"
)

// debugfs runs commands in a home on the /perm of a machine that is off.
func debugfs(t *testing.T, m *machine, home string, commands ...string) string {
	script := filepath.Join(t.TempDir(), "script")
	write(t, script, fmt.Sprintf("cd /home/%s\n%s\n", home, strings.Join(commands, "\n")))
	return testtool.Run(t, "debugfs", "-w", "-f", script, fmt.Sprintf("%s?offset=%d", m.Image, card.Perm(card.ImageSize).Offset))
}

// database has so many holes that the list of its extents takes two blocks.
var database = strings.Repeat(strings.Repeat("d", 4096)+strings.Repeat("\x00", 4096), 400) + "end"

// addData puts sound files into the home of the app "kept".
func addData(t *testing.T, m *machine) {
	small, large := filepath.Join(t.TempDir(), "small"), filepath.Join(t.TempDir(), "large")
	write(t, small, "sound")
	write(t, large, database)
	debugfs(t, m, "", "mkdir kept")
	debugfs(t, m, "kept", "write "+small+" bad-inode", "write "+large+" database", "write "+small+" zebra",
		"mkdir bad-list", "cd bad-list", "write "+small+" hidden")
}

// damageData spoils an inode, a directory's block, and the second half of a file.
func damageData(t *testing.T, m *machine) {
	leaves := regexp.MustCompile(`\(ETB0\):(\d+)`).FindAllStringSubmatch(debugfs(t, m, "kept", "stat database"), -1)
	require.Greater(t, len(leaves), 1)
	debugfs(t, m, "kept", "clri bad-inode", "zap_block -f bad-list -p 0x55 0", "zap_block -p 0x55 "+leaves[len(leaves)-1][1])
}

func TestDamageDoesNotStopTheRescue(t *testing.T) {
	needsVM(t)
	m := newMachine(t, usedCard(t)).oneCore().own(t)
	addData(t, m)
	damageData(t, m)
	d := m.powerOn(t)
	d.awaitBoot()
	requireNamed := func(text string, names ...string) {
		t.Helper()
		for _, name := range names {
			require.Regexp(t, name+`:?\s+(the file system is damaged there|input/output error)`, text)
		}
	}
	dir := t.TempDir()
	earlier, archive := filepath.Join(dir, "shed.tar.gz"), filepath.Join(dir, "shed-partial-1.tar.gz")
	write(t, earlier, "an earlier backup")
	out, status := rubus(t, "backup", earlier, "--device", d.URL)
	require.Equal(t, 1, status, out)
	requireNamed(out, "/perm/home/kept/bad-inode", "/perm/home/kept/bad-list", "/perm/home/kept/database")
	require.Equal(t, "an earlier backup", read(t, earlier))
	testtool.Run(t, "tar", "-C", dir, "-xf", archive)
	require.Equal(t, "sound", read(t, dir, "perm/home/kept/zebra"))
	require.True(t, strings.HasPrefix(read(t, dir, "perm/home/kept/database"), database[:1<<20]))
	require.Contains(t, read(t, dir, "rubus-backup.missing.json"), "home/kept/bad-inode")
	require.Contains(t, d.rubus("status"), "The latest backup is partial")

	whole, err := d.Fetch(t.Context(), "GET", "/backup", "*/*", nil)
	require.NoError(t, err)
	_, err = backup.Verify(strings.NewReader(string(whole)))
	require.ErrorContains(t, err, "bad-inode", "a client that knows no partial backup gets none")

	out, status = rubus(t, "pull", "kept", "-o", filepath.Join(dir, "pulled"), "--device", d.URL)
	require.Equal(t, 1, status, out)
	requireNamed(out, "bad-inode", "bad-list", "database")
	require.Equal(t, "sound", read(t, dir, "pulled/zebra"))
	require.FileExists(t, filepath.Join(dir, "pulled/database.damaged"))
	requireNamed(d.rubus("storage"), "/perm/home/kept/bad-inode", "/perm/home/kept/bad-list")
	requireNamed(browse(d, "storage", "It has all but what could not be read"), "bad-inode", "bad-list", "database")

	t.Run("restore", func(t *testing.T) {
		needsLong(t)
		m := newMachine(t, usedCard(t)).oneCore().own(t)
		addData(t, m)
		d := m.powerOn(t)
		d.awaitBoot()
		d.as(root, "write", "/perm/home/kept/zebra", "changed")
		require.Contains(t, d.rubus("restore", "--yes", archive), "What the device has there is kept")
		for _, name := range []string{"bad-inode", "bad-list/hidden", "zebra"} {
			require.Equal(t, "sound", d.as(root, "cat", "/perm/home/kept/"+name))
		}
		d.rubus("pull", "kept", "database", "-o", dir)
		require.True(t, database == read(t, dir, "database"))
		require.Contains(t, d.rubus("status"), "The backup that was restored is partial")
	})
}

func TestRestoreOfManyFilesShowsItsStages(t *testing.T) {
	needsLong(t)
	needsVM(t)
	perm, archive := t.TempDir(), filepath.Join(t.TempDir(), "many.tar.gz")
	for n := range 50_000 {
		dir := filepath.Join(perm, "home/guest", strconv.Itoa(n/500))
		require.NoError(t, os.MkdirAll(dir, 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, strconv.Itoa(n)), []byte("reading"), 0o644))
	}
	file, err := os.Create(archive)
	require.NoError(t, err)
	_, err = backup.Write(file, perm, backup.Origin{Hostname: "rubus"}, false)
	require.NoError(t, err)
	require.NoError(t, file.Close())

	m := newMachine(t, buildA(t)).own(t)
	require.NoError(t, os.Truncate(m.Image, 16<<30))
	d := m.powerOn(t)
	d.awaitBoot()
	out := d.rubus("restore", "--yes", archive)
	require.Regexp(t, `(?s)unpacking it: \d+ of 50102 files.*Rebooting.*starting its programs.*is restored`, out)
	require.NotContains(t, out, "100%")
	require.Equal(t, "reading", d.as(guest, "cat", "/perm/home/guest/99/49999"))

	// Once more from the page, now in the place of as many files.
	before := d.awaitBoot()
	b := openTab(d, "storage")
	b.press("Restore a backup")
	b.do(chromedp.SetUploadFiles("input[type=file]", []string{archive}))
	b.press("Restore", "Restore")
	b.failing(func() { // the page loses the device in the reboot
		b.sees("files so far")
		b.misses("files so far")
		d.awaitNextBoot(before)
	})
	eventually(t, "the replaced files are erased", func() bool { return d.as(root, "ls", "/perm/rubus/restore*") == "" })
}
