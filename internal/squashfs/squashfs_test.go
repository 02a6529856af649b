package squashfs

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/squashfs/reader"
	"github.com/rubus-os/rubus/internal/testtool"
)

// awkward returns a tree with every case that the format treats apart.
func awkward(t *testing.T) *Node {
	noise := make([]byte, 2*blockSize+17)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	root := NewTree()
	add := func(name string, mode fs.FileMode, data []byte) { require.NoError(t, root.Add(name, mode, data)) }
	add("/empty", 0o400, nil)
	add("/empty dir", fs.ModeDir|0o755, nil)
	add("/noise", 0o755, noise)
	add("/exact", 0o644, bytes.Repeat([]byte("ab"), blockSize))
	add("/a/b/c/dangling", fs.ModeSymlink|0o777, []byte("/tmp/nowhere"))
	add("/é/"+strings.Repeat("n", maxName), 0o644, []byte("long"))
	for i := range 3000 { // several blocks of each table, and more than 64 KiB in one directory
		add(fmt.Sprintf("/many/a-rather-long-name-%d", i), 0o644, fmt.Append(nil, i))
	}
	return root
}

func TestUnsquashfsGetsBackWhatWentIn(t *testing.T) {
	root, dir := awkward(t), t.TempDir()
	image := Pack(root, time.Unix(1e9, 0))
	require.Equal(t, image, Pack(awkward(t), time.Unix(1e9, 0)), "packing is reproducible")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "image"), image, 0o600))
	out := filepath.Join(dir, "out")
	testtool.Run(t, "unsquashfs", "-d", out, filepath.Join(dir, "image"))

	for name, node := range root.All() {
		info, err := os.Lstat(out + name)
		require.NoError(t, err)
		require.Equal(t, node.Mode.Type(), info.Mode().Type(), name)
		switch {
		case node.Mode.IsRegular():
			data, err := os.ReadFile(out + name)
			require.NoError(t, err)
			require.True(t, bytes.Equal(node.Data, data), name)
			require.Equal(t, node.Mode&0o700, info.Mode()&0o700, name)
		case !node.Mode.IsDir():
			target, err := os.Readlink(out + name)
			require.NoError(t, err)
			require.Equal(t, string(node.Data), target)
		}
	}

	partition := io.NewSectionReader(bytes.NewReader(image), 0, int64(len(image)))
	data, err := reader.ReadFile(partition, "/noise")
	require.NoError(t, err)
	require.Equal(t, root.Find("/noise").Data, data)
	_, err = reader.ReadFile(partition, "/a/missing")
	require.ErrorIs(t, err, fs.ErrNotExist)
	size, err := Size(partition)
	require.NoError(t, err)
	require.InDelta(t, len(image), size, 4095)
}

func TestTreeRefusesCollisions(t *testing.T) {
	root := awkward(t)
	require.EqualError(t, root.Add("/noise", 0o644, nil), "/noise is already in the image")
	require.EqualError(t, root.Add("/a/b/c/dangling/x", 0o644, nil), "/a/b/c/dangling is already in the image")
	require.NoError(t, root.Add("/../../a", fs.ModeDir, nil))
}
