package bootset

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/rubus-os/rubus/internal/card"
)

const (
	// hashComment begins the gzip comment in which a kernel that was compressed
	// here keeps its hash, so that comparing it takes no inflating.
	hashComment = "sha256 "
	maxKernel   = 256 << 20
)

func hashInHeader(content io.Reader) string {
	inflater, err := gzip.NewReader(content)
	if err != nil {
		return ""
	}
	hash, ours := strings.CutPrefix(inflater.Comment, hashComment)
	if !ours {
		return ""
	}
	return hash
}

// compress returns a kernel in gzip, which the Pi's firmware loads like a plain
// arm64 image. Two plain kernels do not fit into the boot partition.
func compress(kernel file) (file, error) {
	head, _ := bufio.NewReader(kernel.open()).Peek(1024) // a short one is no kernel
	if card.KernelArch(head) != "arm64" {
		return kernel, nil
	}
	var packed bytes.Buffer
	packed.Grow(int(kernel.size * 2 / 5))
	deflater, _ := gzip.NewWriterLevel(&packed, 3) // the level is valid
	deflater.Comment = hashComment + kernel.hash
	_, err := io.Copy(deflater, kernel.open())
	if err := errors.Join(err, deflater.Close()); err != nil {
		return file{}, fmt.Errorf("compressing the kernel: %w", err)
	}
	kernel.size, kernel.open = int64(packed.Len()), func() io.Reader { return bytes.NewReader(packed.Bytes()) }
	return kernel, nil
}

var banner = regexp.MustCompile(`^Linux version (\d[!-~]*) \(`)

// Kernel returns the GOARCH and the release of the set's kernel. Either is empty if it cannot be told.
func (s *Set) Kernel() (arch, release string, err error) {
	content := s.files[card.KernelFile].open()
	if inflater, err := gzip.NewReader(s.files[card.KernelFile].open()); err == nil {
		content = inflater
	}
	const window, overlap = 1 << 20, 256
	reader := bufio.NewReaderSize(io.LimitReader(content, maxKernel), window)
	for first := true; ; first = false {
		chunk, err := reader.Peek(window)
		if first {
			arch = card.KernelArch(chunk)
		}
		for rest := chunk; ; rest = rest[1:] {
			at := bytes.Index(rest, []byte("Linux version "))
			if at < 0 {
				break
			}
			if rest = rest[at:]; banner.Match(rest) {
				return arch, string(banner.FindSubmatch(rest)[1]), nil
			}
		}
		if errors.Is(err, io.EOF) {
			return arch, "", nil
		} else if err != nil {
			return "", "", fmt.Errorf("reading the kernel: %w", err)
		}
		_, _ = reader.Discard(window - overlap) // they have just been peeked
	}
}
