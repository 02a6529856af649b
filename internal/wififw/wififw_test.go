package wififw

import (
	"bytes"
	"compress/gzip"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func whole() files {
	f := files{
		"cypress/cyfmac43455-sdio.bin": {data: []byte("blob")},
		"brcm/brcmfmac43455-sdio.bin":  {link: "../cypress/cyfmac43455-sdio.bin"},
		"regulatory.db":                {data: []byte("rules")}, "regulatory.db.p7s": {data: []byte("signature")},

		"brcm/brcmfmac43455-sdio.raspberrypi,4-model-b.bin": {link: "/lib/firmware/brcm/brcmfmac43455-sdio.bin"},
	}
	for name := range strings.FieldsSeq(`55-sdio.txt 55-sdio.clm_blob 56-sdio.bin 56-sdio.txt 56-sdio.clm_blob
		30-sdio.bin 30-sdio.txt 30-sdio.raspberrypi,model-zero-2-w.bin 30b0-sdio.raspberrypi,model-zero-2-w.bin
		30b0-sdio.raspberrypi,model-zero-2-w.txt 30b0-sdio.clm_blob`) {
		f["brcm/brcmfmac434"+name] = entry{data: []byte(name)}
	}
	return f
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
	for gone, want := range map[string]string{
		"43456":          "the Pi 400 and CM4 with the 43456 chip will have no Wi-Fi: that needs brcm/brcmfmac43456-sdio.bin and .txt",
		"55-sdio.txt":    "the Pi 3 A+, 3 B+, 4, 5, 500, CM4 with the 43455 chip and CM5 will have no Wi-Fi",
		"43430b0":        "the Pi Zero 2 W with the 43436 chip will have no Wi-Fi",
		"43430-sdio.ras": "the Pi Zero 2 W with the 43436s chip may have no Wi-Fi",
		"43430-sdio.bin": "the Pi 3 B will have no Wi-Fi: that needs brcm/brcmfmac43430-sdio.bin",
		"55-sdio.clm":    "channels may be missing",
		"p7s":            "a region will have no effect",
	} {
		f := whole()
		maps.DeleteFunc(f, func(name string, _ entry) bool { return strings.Contains(name, gone) })
		// The driver never asks for these names.
		f["brcm/brcmfmac43436-sdio.bin"], f["brcm/brcmfmac43436-sdio.txt"] = entry{data: []byte("x")}, entry{data: []byte("x")}
		_, notes, err := Pack(saved(t, packed(t, "", f)))
		require.NoError(t, err)
		require.Len(t, notes, 1, gone)
		require.Contains(t, notes[0], want)
	}
	bare := files{"brcmfmac43455-sdio.bin": {data: []byte("blob")}, "brcmfmac43455-sdio.txt": {data: []byte("nvram")}}
	_, notes, err := Pack(saved(t, packed(t, "", bare)))
	require.NoError(t, err)
	require.NotContains(t, strings.Join(notes, "\n"), "3 B+")
}

func TestPinnedSum(t *testing.T) {
	const ofABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" // FIPS 180-2
	require.NoError(t, verify(saved(t, []byte("abc")), ofABC))
	require.ErrorContains(t, verify(saved(t, []byte("abc")), pinnedSum), "its SHA-256 is "+ofABC)
}

func FuzzArchive(f *testing.F) {
	f.Add(packed(f, "lib/firmware/", whole()))
	f.Add(deb("data.tar", packed(f, "./", asShipped())))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := reader{files: files{}}
		if r.archive(bytes.NewReader(data)) != nil {
			return
		}
		rooted := r.files.rooted()
		rooted.install()
		if _, err := rooted.check(); err == nil {
			for name := range rooted {
				require.True(t, filepath.IsLocal(name) && rooted.resolve(name) != "", name)
			}
		}
	})
}
