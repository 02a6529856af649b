package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/rescue"
)

func TestPartialBackupNamesWhatItLacksAfterItsEnd(t *testing.T) {
	deep := "home/app" + strings.Repeat("/d", maxDepth-1)
	archive := archiveOf(t, map[string]string{"home/app/caf\xe9": "", deep + "/f": "", "home/app/z": "saved"})
	summary, err := Verify(bytes.NewReader(archive))
	require.NoError(t, err)
	require.Equal(t, []rescue.Gap{
		{Path: `home/app/caf\xe9`, Reason: "its name is not UTF-8"},
		{Path: deep, Reason: "it is more than 64 directories deep"},
	}, summary.Gaps.Named)

	// An earlier release wants only files up to an empty last entry, and reads no further.
	inflated, err := gzip.NewReader(bytes.NewReader(archive))
	require.NoError(t, err)
	var names []string
	for entries := tar.NewReader(inflated); ; {
		header, err := entries.Next()
		if err != nil {
			require.ErrorIs(t, err, io.EOF)
			break
		}
		require.False(t, header.Name == lastEntry && header.Size > 0)
		names = append(names, header.Name)
	}
	require.Equal(t, []string{"perm/home/app/z", lastEntry, gapsEntry}, names[len(names)-3:])
}

// withGaps returns an archive of files that says that it has these gaps.
func withGaps(t *testing.T, files map[string]string, gaps rescue.Gaps) []byte {
	var archive bytes.Buffer
	w := &writer{Writer: tar.NewWriter(&archive)}
	require.NoError(t, w.note(firstEntry, []byte(shed)))
	require.NoError(t, w.tree(permWith(t, files)))
	require.NoError(t, w.note(lastEntry, nil))
	require.NoError(t, writeJSON(w, gapsEntry, gaps))
	require.NoError(t, w.Close())
	return gzipped(archive.Bytes())
}

func TestPartialRestoreKeepsWhatTheDeviceHasAtTheGaps(t *testing.T) {
	saved := map[string]string{
		"home/app/data": "saved", "home/app/db": "ba\x00\x00", "home/app/list/a": "saved", "home/app/link/a": "saved",
	}
	gaps := rescue.Gaps{Named: []rescue.Gap{
		{Path: "home/app/inode"}, {Path: "home/app/db", Holes: true}, {Path: "home/app/list"}, {Path: "home/app/tree"},
		{Path: `home/app/caf\xe9`}, {Path: "home/whole"}, {Path: "home/app/lost-here-too"},
		{Path: "home/app/link/seed.json"}, {Path: "../outside"}, {Path: "/"}, {Path: "rubus/seed.json"},
	}}
	kept := []string{"app/inode", "app/db", "app/list/b", "app/tree/a/b", "app/caf\xe9", "whole/a"}
	for _, powerCut := range []bool{false, true} {
		present := map[string]string{
			"home/app/data": "changed", "home/app/list/a": "changed", "home/app/new": "new",
			"home/app/link": "->../../rubus", "rubus/seed.json": "seed",
		}
		want := map[string]string{
			"home/app/data": "saved", "home/app/list/a": "saved", "home/app/db.damaged": "ba\x00\x00",
			"home/app/link/a": "saved", "rubus/seed.json": "seed",
		}
		for _, name := range kept {
			present["home/"+name], want["home/"+name] = "good", "good"
		}
		perm := permWith(t, present)
		require.NoError(t, stage(withGaps(t, saved, gaps), perm, "shed"))
		if powerCut { // when some of it has been moved
			require.NoError(t, newKeeper(perm, gaps).keep("home/app/list", false))
		}
		require.Equal(t, gaps, boot(t, perm))
		require.Equal(t, want, contentOf(t, perm))
		require.Zero(t, boot(t, perm))
	}
}

func TestGapsWithNoNameKeepAllThatTheBackupLacks(t *testing.T) {
	perm := permWith(t, map[string]string{"home/app/data": "changed", "home/app/other": "good"})
	require.NoError(t, stage(withGaps(t, map[string]string{"home/app/data": "saved"}, rescue.Gaps{More: 1}), perm, ""))
	boot(t, perm)
	require.Equal(t, map[string]string{"home/app/data": "saved", "home/app/other": "good"}, contentOf(t, perm))
}

func TestATrialRefusesOnlyAPartialBackup(t *testing.T) {
	files := map[string]string{"home/app/data": "saved"}
	perm := permWith(t, map[string]string{"home/app/other": "good"})
	onTrial := func(archive []byte) error {
		return Stage(bytes.NewReader(archive), perm, Target{OnTrial: true}, func(Restoring) {})
	}
	require.ErrorIs(t, onTrial(withGaps(t, files, rescue.Gaps{More: 1})), errOnTrial)
	require.Equal(t, map[string]string{"home/app/other": "good"}, contentOf(t, perm))
	require.NoError(t, onTrial(archiveOf(t, files)))
}

func TestHolesOutsideTheArchiveAreRefused(t *testing.T) {
	perm := permWith(t, map[string]string{"rubus/seed.json": "seed"})
	for _, path := range []string{"../seed.json", "link/seed.json"} {
		gaps := rescue.Gaps{Named: []rescue.Gap{{Path: path, Holes: true}}}
		require.ErrorContains(t, stage(withGaps(t, map[string]string{"link": "->.."}, gaps), perm, ""), "damaged")
		require.Equal(t, map[string]string{"rubus/seed.json": "seed"}, contentOf(t, perm))
	}
}
