package wififw

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"
)

// asShipped has the shape of Raspberry Pi's firmware: two variants with no link to either, and no regulatory database.
func asShipped() files {
	f := whole()
	for _, name := range []string{"cypress/cyfmac43455-sdio.bin", "regulatory.db", "regulatory.db.p7s"} {
		delete(f, name)
	}
	f["cypress/cyfmac43455-sdio-minimal.bin"] = entry{data: []byte("minimal")}
	f["cypress/cyfmac43455-sdio-standard.bin"] = entry{data: []byte("standard")}
	return f
}

func deb(name string, data []byte) []byte {
	archive := []byte(debMagic)
	for _, member := range [][2]string{{"debian-binary", "2.0\n"}, {"control.tar", "odd"}, {name, string(data)}} {
		archive = fmt.Appendf(archive, "%-16s%-12d%-6d%-6d%-8d%-10d`\n%s", member[0], 0, 0, 0, 644, len(member[1]), member[1])
		archive = append(archive, "\n"[:len(archive)%2]...)
	}
	return archive
}

func compressed(t *testing.T, suffix string, data []byte) []byte {
	var out bytes.Buffer
	var writer io.WriteCloser
	var err error
	switch suffix {
	case ".gz":
		writer = gzip.NewWriter(&out)
	case ".xz":
		writer, err = xz.WriterConfig{DictCap: 1 << 16}.NewWriter(&out)
	case ".zst":
		writer, err = zstd.NewWriter(&out)
	default:
		return data
	}
	require.NoError(t, err)
	_, err = writer.Write(data)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return out.Bytes()
}

func savedZip(t *testing.T, prefix string, f files) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, e := range f {
		header := &zip.FileHeader{Name: prefix + name}
		if e.link != "" {
			header.SetMode(fs.ModeSymlink | 0o777)
		}
		member, err := archive.CreateHeader(header)
		require.NoError(t, err)
		fmt.Fprint(member, e.link+string(e.data))
	}
	require.NoError(t, archive.Close())
	path := filepath.Join(t.TempDir(), "tree.zip")
	require.NoError(t, os.WriteFile(path, out.Bytes(), 0o644))
	return path
}

func TestRaspberryPisOwnFirmware(t *testing.T) {
	const inTree = "firmware-nonfree/debian/config/brcm80211/"
	installed := asShipped()
	installed["cypress/cyfmac43455-sdio.bin"] = entry{link: "/etc/alternatives/cyfmac43455-sdio.bin"}
	installed["brcm/brcmfmac43455-sdio.raspberrypi,4-model-b.bin"] = entry{link: "/usr/lib/firmware/brcm/brcmfmac43455-sdio.bin"}
	sources := []string{
		saved(t, packed(t, inTree, asShipped())), savedZip(t, inTree, asShipped()), saved(t, packed(t, "", installed)),
	}
	for _, suffix := range []string{"", ".gz", ".xz", ".zst"} {
		data := deb("data.tar"+suffix, compressed(t, suffix, packed(t, "./usr/lib/firmware/", asShipped())))
		sources = append(sources, saved(t, data))
		for _, size := range []int{70, len(data) - 10} {
			_, _, err := Pack(saved(t, data[:size]))
			require.ErrorContains(t, err, "cut off", suffix)
		}
	}
	want := asShipped()
	want["cypress/cyfmac43455-sdio.bin"] = entry{link: "cyfmac43455-sdio-standard.bin"}
	for _, source := range sources {
		got, notes, err := Pack(source)
		require.NoError(t, err)
		require.Equal(t, packed(t, "", want), got)
		require.Len(t, notes, 1)
		require.Contains(t, notes[0], "wireless-regdb")
	}

	database := saved(t, deb("data.tar", packed(t, "./", files{
		"lib/firmware/regulatory.db-upstream":     {data: []byte("rules")},
		"lib/firmware/regulatory.db.p7s-upstream": {data: []byte("signature")},
		"usr/share/man/man5/regulatory.db.5.gz":   {data: []byte("a manual")},
	})))
	got, notes, err := Pack(sources[0], database)
	require.NoError(t, err)
	require.Empty(t, notes)
	require.NotContains(t, string(got), "a manual")
}
