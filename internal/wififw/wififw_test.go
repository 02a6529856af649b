package wififw

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func whole() files {
	return files{
		"cypress/cyfmac43455-sdio.bin": {data: []byte("blob")}, "brcm/brcmfmac43455-sdio.bin": {link: "../cypress/cyfmac43455-sdio.bin"},
		"brcm/brcmfmac43455-sdio.txt": {data: []byte("nvram")}, "brcm/brcmfmac43455-sdio.raspberrypi,4-model-b.bin": {link: "/lib/firmware/brcm/brcmfmac43455-sdio.bin"},
		"brcm/brcmfmac43436-sdio.bin": {data: []byte("blob")}, "brcm/brcmfmac43436-sdio.txt": {data: []byte("nvram")},
		"regulatory.db": {data: []byte("rules")}, "regulatory.db.p7s": {data: []byte("signature")},
	}
}

func packed(t testing.TB, prefix string, f files) []byte {
	moved := files{}
	for name, e := range f {
		moved[prefix+name] = e
	}
	data, err := moved.pack()
	require.NoError(t, err)
	return data
}

func saved(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "firmware")
	require.NoError(t, os.WriteFile(path, data, 0o644))
	return path
}

func TestEveryFormGivesTheSame(t *testing.T) {
	want, folder := packed(t, "", whole()), t.TempDir()
	for name, e := range whole() {
		path := filepath.Join(folder, "firmware", name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if e.link != "" {
			require.NoError(t, os.Symlink(e.link, path))
		} else {
			require.NoError(t, os.WriteFile(path, e.data, 0o600))
		}
	}
	fromAMac := whole()
	fromAMac["brcm/._brcmfmac43455-sdio.txt"], fromAMac[".DS_Store"] = entry{data: []byte("x")}, entry{data: []byte("x")}
	var zipped bytes.Buffer
	writer := gzip.NewWriter(&zipped)
	_, err := writer.Write(packed(t, "./usr/lib/firmware/", fromAMac))
	require.NoError(t, err)
	require.NoError(t, writer.Close())

	for _, source := range []string{saved(t, want), saved(t, packed(t, "lib/firmware/", whole())), saved(t, zipped.Bytes()), folder, filepath.Join(folder, "firmware")} {
		got, notes, err := Pack(source)
		require.NoError(t, err)
		require.Empty(t, notes)
		require.Equal(t, want, got)
	}
}

func TestWhatIsRefused(t *testing.T) {
	with := func(name string, e entry) []byte {
		f := whole()
		f[name] = e
		return packed(t, "", f)
	}
	for want, data := range map[string][]byte{
		"brcm/a dangles: missing is not":   with("brcm/a", entry{link: "missing"}),
		"brcm/b dangles":                   with("brcm/b", entry{link: "b"}),
		"brcm/c dangles":                   with("brcm/c", entry{link: "../../../etc/hostname"}),
		"dangles: /etc/alternatives/blob":  with("cypress/cyfmac43455-sdio.bin", entry{link: "/etc/alternatives/blob"}),
		"../x leaves the archive":          with("../x", entry{}),
		"it has no Pi's firmware":          packed(t, "", files{"brcm/brcmfmac43455-sdio.bin": {}, "brcm/brcmfmac43455-sdio.txt": {data: []byte("nvram")}}),
		"it is cut off":                    packed(t, "", whole())[:700],
		"is no tar; that may be plain, or": []byte(strings.Repeat("<html>", 200)),
	} {
		_, _, err := Pack(saved(t, data))
		require.ErrorContains(t, err, want)
	}
}

func TestWhatIsMissingIsNamed(t *testing.T) {
	_, notes, err := Pack(saved(t, packed(t, "", files{"brcmfmac43455-sdio.bin": {data: []byte("blob")}, "brcmfmac43455-sdio.txt": {data: []byte("nvram")}})))
	require.NoError(t, err)
	require.Len(t, notes, 2)
	require.Contains(t, notes[0], "Zero 2 W will have no Wi-Fi")
	require.Contains(t, notes[1], "regulatory.db")
}

func FuzzArchive(f *testing.F) {
	f.Add(packed(f, "lib/firmware/", whole()))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := reader{files: files{}}
		if r.archive(bytes.NewReader(data)) != nil {
			return
		}
		rooted := r.files.rooted()
		if _, err := rooted.check(); err == nil {
			for name := range rooted {
				require.True(t, filepath.IsLocal(name) && rooted.resolve(name) != "", name)
			}
		}
	})
}
