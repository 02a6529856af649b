package card

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
)

type sfdiskPartition struct {
	Start, Size int64
	Type, UUID  string
}

// sfdisk returns the partitions, after checking both copies of the table.
func sfdisk(t *testing.T, disk *os.File) (id string, partitions []sfdiskPartition) {
	verdict := testtool.Run(t, "sfdisk", "--verify", disk.Name())
	require.Contains(t, verdict, "No errors detected")
	require.NotRegexp(t, "corrupt|not on the end|mismatch", verdict)
	var out struct {
		PartitionTable struct {
			ID         string
			Partitions []sfdiskPartition
		}
	}
	require.NoError(t, json.Unmarshal([]byte(testtool.Run(t, "sfdisk", "--json", disk.Name())), &out))
	return out.PartitionTable.ID, out.PartitionTable.Partitions
}

// The expected values are those of a table that gok's packer wrote for the
// hostname "scan2drive" and a card of 2 GiB.
func TestTableIsGoks(t *testing.T) {
	disk := testtool.Sparse(t, ImageSize)
	require.NoError(t, WriteTable(disk, ImageSize, IDOf("scan2drive")))
	const guid, linux = "60C24CC1-F3F9-427A-8199-7928A6C2000", "0FC63DAF-8483-4772-8E79-3D69D8477DE4"
	id, partitions := sfdisk(t, disk)
	require.Equal(t, guid+"0", id)
	require.Equal(t, []sfdiskPartition{
		{8192, 204800, "C12A7328-F81F-11D2-BA4B-00A0C93EC93B", guid + "1"},
		{212992, 1024000, "B921B045-1DF0-41C3-AF44-4C6F280D3FAE", guid + "2"},
		{1236992, 1024000, linux, guid + "3"},
		{2260992, 1933278, linux, guid + "4"},
	}, partitions)

	mbr, err := ReadMBR(disk)
	require.NoError(t, err)
	require.Equal(t, "80feffff0cfeffff002000000020030000feffffeefeffff01000000ff1f0000", fmt.Sprintf("%x", mbr[446:446+32]))
	require.Equal(t, "root=PARTUUID="+strings.ToLower(guid)+"1/PARTNROFF=1", mbr.ID().RootArgument(2))
}

func TestGrowKeepsBothTablesValid(t *testing.T) {
	const size = 64 << 30
	disk := testtool.Sparse(t, ImageSize)
	require.NoError(t, WriteTable(disk, ImageSize, 1))
	oldHeader, oldMBR := make([]byte, SectorSize), make([]byte, SectorSize)
	_, _ = disk.ReadAt(oldHeader, SectorSize)
	_, _ = disk.ReadAt(oldMBR, 0)
	require.NoError(t, disk.Truncate(size))
	grow := func() {
		extent, err := Grow(disk, size)
		require.NoError(t, err)
		require.Equal(t, Perm(size), extent)
		_, partitions := sfdisk(t, disk)
		require.Equal(t, Perm(size).Size/SectorSize, partitions[3].Size)
	}
	grow()
	// The power went between the first table's entries and its header.
	_, err := disk.WriteAt(oldHeader, SectorSize)
	require.NoError(t, err)
	grow()
	mbr, err := ReadMBR(disk)
	require.NoError(t, err)
	require.Equal(t, oldMBR, mbr[:])
}

func TestGrowLeavesAUsersPartitionAlone(t *testing.T) {
	disk := testtool.Sparse(t, ImageSize)
	require.NoError(t, WriteTable(disk, ImageSize, 1))
	require.NoError(t, disk.Truncate(2*ImageSize))
	testtool.Run(t, "sgdisk", "--move-second-header", "--new=5:3G:+100M", disk.Name())
	extent, err := Grow(disk, 2*ImageSize)
	require.NoError(t, err)
	require.Equal(t, Perm(ImageSize), extent)
}

func bootFixture(t testing.TB) (*os.File, map[string][]byte) {
	files := map[string][]byte{CmdlineFile: []byte("root=x"), KernelFile: bytes.Repeat([]byte("k"), 5000)}
	for i := range 100 {
		files[fmt.Sprintf("overlays/a-long-overlay-name-%d.dtbo", i)] = fmt.Append(nil, i)
	}
	partition := testtool.Sparse(t, Boot.Size)
	require.NoError(t, WriteBoot(partition, nil, sourcesOf(files)))
	return partition, files
}

func sourcesOf(files map[string][]byte) map[string]BootFile {
	sources := map[string]BootFile{}
	for name, content := range files {
		sources[name] = BootFile{Size: int64(len(content)), Content: bytes.NewReader(content)}
	}
	return sources
}

func TestNewVersionLeavesTheOldWholeUntilItsHeader(t *testing.T) {
	partition, files := bootFixture(t)
	open := func() *BootFS {
		boot, err := OpenBoot(io.NewSectionReader(partition, 0, Boot.Size))
		require.NoError(t, err)
		return boot
	}
	requireHolds := func(files map[string][]byte) {
		testtool.Run(t, "fsck.vfat", "-n", partition.Name())
		require.Len(t, open().Names(), len(files))
		for name, want := range files {
			got, err := open().ReadFile(name)
			require.NoError(t, err)
			require.Equal(t, want, got, name)
		}
	}
	for round := range 3 {
		live, oldHeader := open(), header(open().tableOffset)
		kernel, _ := live.Stat(KernelFile)
		next := map[string][]byte{KernelFile: files[KernelFile], "a/b/c": bytes.Repeat([]byte{byte(round)}, 9000), "empty": nil, CmdlineFile: {'0' + byte(round)}}
		sources := sourcesOf(next)
		sources[KernelFile] = BootFile{Size: kernel.Size, Shared: kernel.Extents}
		require.NoError(t, WriteBoot(partition, live, sources))
		newHeader := header(open().tableOffset)

		_, _ = partition.WriteAt(oldHeader, 0)
		requireHolds(files)
		_, _ = partition.WriteAt(newHeader, 0)
		requireHolds(next)
		files = next
	}
}

func TestBootPartitionSuitsGokrazyAndOtherReaders(t *testing.T) {
	partition, files := bootFixture(t)
	report := testtool.Run(t, "fsck.vfat", "-n", "-v", partition.Name())
	require.Contains(t, report, "1 FATs, 16 bit entries")
	require.Equal(t, "99", testtool.Run(t, "mtype", "-i", partition.Name(), "::overlays/a-long-overlay-name-99.dtbo"))

	boot, err := OpenBoot(io.NewSectionReader(partition, 0, Boot.Size))
	require.NoError(t, err)
	require.Len(t, boot.Names(), len(files))
	for name, want := range files {
		got, err := boot.ReadFile(name)
		require.NoError(t, err)
		require.Equal(t, want, got)
		file, _ := boot.Stat(name)
		require.Len(t, file.Extents, 1, "gokrazy reads only files in one piece")
	}
	_, err = OpenBoot(io.NewSectionReader(partition, 0, boot.Size()-clusterSize))
	require.ErrorContains(t, err, "is cut off")
	require.ErrorIs(t, WriteBoot(partition, nil, map[string]BootFile{"big": {Size: Boot.Size}}), ErrNoRoom)
}

func TestReadsAPartitionThatOtherToolsMade(t *testing.T) {
	partition := testtool.Sparse(t, 20*mib)
	testtool.Run(t, "mkfs.vfat", "-F", "16", partition.Name())
	testtool.Run(t, "mcopy", "-i", partition.Name(), "card.go", "::A Long Name.txt")
	boot, err := OpenBoot(io.NewSectionReader(partition, 0, 20*mib))
	require.NoError(t, err)
	want, _ := os.ReadFile("card.go")
	got, err := boot.ReadFile("a long name.TXT")
	require.NoError(t, err)
	require.Equal(t, want, got)
}

func FuzzOpenBoot(f *testing.F) {
	// A partition of five sectors: the header, the table, the root, and two clusters.
	small := make([]byte, 5*SectorSize)
	copy(small[11:], []byte{0, 2, 1, 1, 0, 1, 16, 0, 0, 0, 0xf8, 1, 0})
	copy(small[510:], "\x55\xaa\xf8\xff\xff\xff\xff\xff\xff\xff")
	copy(small[2*SectorSize:], "DIR        \x10"+strings.Repeat("\x00", 14)+"\x02")
	copy(small[3*SectorSize:], "FILE    TXT\x00"+strings.Repeat("\x00", 14)+"\x03\x00\x09")
	f.Add(small)
	f.Fuzz(func(t *testing.T, data []byte) {
		boot, err := OpenBoot(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
		if err != nil {
			require.NotEqual(t, small, data)
			return
		}
		for _, name := range boot.Names() {
			content, err := boot.ReadFile(name)
			require.NoError(t, err)
			file, _ := boot.Stat(name)
			require.Len(t, content, int(file.Size))
		}
	})
}
