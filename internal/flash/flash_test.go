package flash

import (
	"io"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/squashfs"
	"github.com/rubus-os/rubus/internal/testtool"
)

// A fakeCard claims more room than it has, and wraps around, as counterfeits do.
type fakeCard struct{ *os.File }

func (fakeCard) Sync() error { return nil }

func (c fakeCard) WriteAt(p []byte, offset int64) (int, error) {
	return c.File.WriteAt(p, offset%(1<<30))
}
func (c fakeCard) ReadAt(p []byte, offset int64) (int, error) {
	return c.File.ReadAt(p, offset%(1<<30))
}

func TestReadingBackFindsACounterfeitCard(t *testing.T) {
	image := testtool.Sparse(t, card.ImageSize)
	require.ErrorContains(t, CheckImage(image), "not a gokrazy card")
	require.NoError(t, card.WriteTable(image, card.ImageSize, 1))
	require.ErrorContains(t, CheckImage(image), "partition 2: it is not a squashfs")
	_, err := image.WriteAt(squashfs.Pack(squashfs.NewTree(), time.Now()), card.Root2.Offset)
	require.NoError(t, err)

	disk := fakeCard{testtool.Sparse(t, 1<<30)}
	require.ErrorContains(t, Write(t.Context(), image, disk, disk, 8<<30, io.Discard), "faulty, or smaller than it claims")
}
