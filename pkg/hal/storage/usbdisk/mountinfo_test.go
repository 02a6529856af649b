package usbdisk

import (
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

const mountedThrice = `30 20 8:1 / /mnt/my\040data ro,noatime - vfat /dev/sda1 rw,uid=7,utf8
31 28 8:1 / /media/1A2B-3C4D rw,nosuid shared:4 - vfat /dev/sda1 rw,uid=7,utf8
32 21 8:1 /films /perm/films rw - vfat  rw,shutdown
33 cut off
`

func TestEveryMountOfADeviceIsFound(t *testing.T) {
	require.Equal(t, map[string][]mount{"8:1": {
		{"/mnt/my data", "/", unix.MS_RDONLY | unix.MS_NOATIME, "vfat", "uid=7,utf8"},
		{"/media/1A2B-3C4D", "/", unix.MS_NOSUID, "vfat", "uid=7,utf8"},
		{"/perm/films", "/films", 0, "vfat", ""},
	}}, parseMounts(mountedThrice))
}

func FuzzParseMounts(f *testing.F) {
	f.Add(mountedThrice)
	f.Fuzz(func(t *testing.T, text string) { require.LessOrEqual(t, len(parseMounts(text)), len(text)) })
}
