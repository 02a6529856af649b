package device

import (
	"encoding/binary"
	"log/slog"
	"os"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/durable"
)

// The seed carries randomness from one boot to the next, as Android's
// EntropyMixer does. Init handles it, since it must come before every program.
const (
	seedFile    = "/perm/rubus/seed.json"
	seedVersion = 1
	seedSize    = 32
)

// mixSeed gives the kernel the last boot's seed. It vouches for the seed only
// once that has been replaced, so that no two boots can count on the same one.
func mixSeed() {
	seed, err := durable.Load[[]byte](seedFile, seedVersion)
	if err != nil || len(seed) != seedSize {
		saveSeed()
		return
	}
	pool, err := os.OpenFile("/dev/urandom", os.O_WRONLY, 0)
	if err != nil {
		slog.Warn("cannot mix in the random seed", "err", err)
		return
	}
	defer pool.Close()
	if _, err := pool.Write(seed); err != nil || !saveSeed() {
		return
	}
	// A struct rand_pool_info: the bits to credit, the length, and the bytes.
	info := append(binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, 8*seedSize), seedSize), seed...)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, pool.Fd(), unix.RNDADDENTROPY, uintptr(unsafe.Pointer(&info[0]))); errno == 0 {
		slog.Info("mixed in the random seed of the last boot")
	}
}

// saveSeed waits until the kernel's generator is seeded, which takes at most about a second.
func saveSeed() (saved bool) {
	seed := make([]byte, seedSize)
	_, err := unix.Getrandom(seed, 0)
	return err == nil && durable.Mkdir(filepath.Dir(seedFile), 0o700) == nil && durable.Save(seedFile, seedVersion, seed) == nil
}
