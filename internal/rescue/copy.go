package rescue

import (
	"errors"
	"fmt"
	"io"

	"github.com/rubus-os/rubus/internal/plaintext"
)

const (
	// blockSize is how much is given up for one failed read.
	blockSize = 4 << 10
	// maxFailures is how many blocks of a file may fail before the rest of it is given up.
	// A dying card can take seconds over each.
	maxFailures = 256
)

// DamagedSuffix ends the name under which a file with holes is unpacked, so that nothing takes it for the real one.
const DamagedSuffix = ".damaged"

// Copier copies files. The zero value is ready to use.
type Copier struct{ buffer []byte }

// Copy writes size bytes, whatever happens to the file: zeros stand for what cannot be read,
// and then a gap describes that. An error is one of writing.
func (c *Copier) Copy(to io.Writer, from io.ReaderAt, size int64, path string) (*Gap, error) {
	if c.buffer == nil {
		c.buffer = make([]byte, 64<<10)
	}
	var lost int64
	var failures int
	var cause error
	for at := int64(0); at < size; {
		chunk, n := c.buffer[:min(int64(len(c.buffer)), size-at)], 0
		if failures < maxFailures {
			var err error
			if n, err = from.ReadAt(chunk, at); n < len(chunk) && errors.Is(err, io.EOF) {
				failures, cause = maxFailures, errors.New("it shrank while it was read, so stop its app first")
			} else if n < len(chunk) {
				failures, cause = failures+1, err
				chunk = chunk[:min(len(chunk), n-n%blockSize+blockSize)]
			}
		}
		clear(chunk[n:])
		if _, err := to.Write(chunk); err != nil {
			return nil, err
		}
		at, lost = at+int64(len(chunk)), lost+int64(len(chunk)-n)
	}
	if lost == 0 {
		return nil, nil
	}
	gap := GapAt(path, cause)
	gap.Reason += fmt.Sprintf("; %s of %s are lost", plaintext.Bytes(lost), plaintext.Bytes(size))
	gap.Holes = true
	return &gap, nil
}
