package image

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// packerVersion changes whenever the same inputs would be packed differently.
const packerVersion = 2

// step makes output, unless it was made from the same inputs and has not been touched since.
func (b *Build) step(what, output string, inputs hash.Hash, write func(*os.File) error) error {
	stamp := func() string {
		info, err := os.Stat(output)
		if err != nil {
			return ""
		}
		return fmt.Sprintf("%x %d %d %d\n", inputs.Sum(nil), packerVersion, info.Size(), info.ModTime().UnixNano())
	}
	if last, err := os.ReadFile(b.stampFile(output)); err == nil && len(last) > 0 && string(last) == stamp() {
		return nil
	}
	fmt.Fprintln(b.log, what)
	temp, err := os.CreateTemp(filepath.Dir(output), "."+filepath.Base(output)+"-*") // private: an image holds the password
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	if err := errors.Join(write(temp), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), output); err != nil {
		return err
	}
	return os.WriteFile(b.stampFile(output), []byte(stamp()), 0o600)
}

func (b *Build) stampFile(output string) string {
	absolute, _ := filepath.Abs(output) // at worst, two outputs share a stamp and are made again
	name := sha256.Sum256([]byte(absolute))
	return filepath.Join(b.dir, fmt.Sprintf(".stamp-%x", name[:8]))
}

// lock keeps two builds from using one directory at once.
func lock(dir string, log io.Writer) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	file, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		fmt.Fprintf(log, "Waiting for another build in %s\n", dir)
		if err := unix.Flock(int(file.Fd()), unix.LOCK_EX); err != nil {
			return nil, errors.Join(err, file.Close())
		}
	}
	return func() { _ = file.Close() }, nil
}
