package durable

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAMountIsFoundAtAndBelowADirectory(t *testing.T) {
	const mounts = "/dev/mmcblk0p4 /perm ext4 rw 0 0\n/dev/sda1 /perm/home/camera/films ext4 rw 0 0\n"
	require.ErrorContains(t, checkNoMounts("/perm/home/camera", mounts), "/dev/sda1 is mounted")
	require.Error(t, checkNoMounts("/perm/home/camera/films", mounts))
	require.NoError(t, checkNoMounts("/perm/home/cam", mounts))
}
