package ipc

import (
	"bytes"
	"io"
	"net"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/jsondepth"
)

var (
	errTooLarge     = LimitExceeded{"bytes in a message", MaxMessageSize}
	errTooDeep      = LimitExceeded{"levels of nesting in a message", MaxNesting}
	errTooManyFiles = LimitExceeded{"descriptors in a message", MaxFiles}
	errOverBudget   = LimitExceeded{"bytes in the messages of one caller", MaxBuffered}
)

// A framer reads and writes NUL-terminated messages and their descriptors. It
// stands in for the framing of varlink/go, which reads messages of any size.
type framer struct {
	conn    *net.UnixConn
	quota   *quota        // charged for a buffer above smallMessage; nil in a client
	stall   time.Duration // time allowed to finish a message; zero in a client
	noFiles bool          // no descriptors are wanted, which makes a read cheaper

	buf     []byte // buf[start:] is unread
	start   int
	charged int
	files   []receivedFile
	oob     []byte
}

// A receivedFile belongs to the message that holds the byte at offset: the
// kernel ends a read with the data that a descriptor was sent with.
type receivedFile struct {
	offset int
	file   *os.File
}

// read returns the next message, which is valid until the next read.
func (f *framer) read() ([]byte, []*os.File, error) {
	scanned := f.start
	timed := false
	for {
		if i := bytes.IndexByte(f.buf[scanned:], 0); i >= 0 {
			if timed {
				_ = f.conn.SetReadDeadline(time.Time{})
			}
			return f.take(scanned + i)
		}
		f.compact()
		scanned = len(f.buf)
		if scanned > 0 && f.stall > 0 && !timed {
			timed = true
			_ = f.conn.SetReadDeadline(time.Now().Add(f.stall))
		}
		if err := f.fill(); err != nil {
			return nil, nil, err
		}
	}
}

// take consumes the message whose terminator is at end.
func (f *framer) take(end int) ([]byte, []*os.File, error) {
	message := f.buf[f.start:end]
	f.start = end + 1
	if tooDeep(message) {
		return nil, nil, errTooDeep
	}
	var files []*os.File
	for len(f.files) > 0 && f.files[0].offset <= end {
		files = append(files, f.files[0].file)
		f.files = f.files[1:]
	}
	if len(files) > MaxFiles {
		closeFiles(files)
		return nil, nil, errTooManyFiles
	}
	return message, files, nil
}

// compact moves the unread bytes to the front, and gives a large buffer back
// once it is no longer needed.
func (f *framer) compact() {
	unread := f.buf[f.start:]
	switch {
	case f.buf == nil || (f.charged > 0 && len(unread) < smallMessage):
		f.buf = append(make([]byte, 0, smallMessage), unread...)
		f.refund()
	case f.start > 0:
		f.buf = f.buf[:copy(f.buf, unread)]
	}
	for i := range f.files {
		f.files[i].offset -= f.start
	}
	f.start = 0
}

func (f *framer) grow() error {
	if len(f.buf) > MaxMessageSize {
		return errTooLarge
	}
	size := min(4*cap(f.buf), MaxMessageSize+1)
	if size == MaxMessageSize {
		size++ // room for the terminator, without one more copy
	}
	if !f.quota.reserve(size - f.charged) {
		return errOverBudget
	}
	f.charged = size
	f.buf = append(make([]byte, 0, size), f.buf...)
	return nil
}

func (f *framer) fill() error {
	if len(f.buf) == cap(f.buf) {
		if err := f.grow(); err != nil {
			return err
		}
	}
	if len(f.files) > MaxFiles {
		return errTooManyFiles
	}
	if f.noFiles { // the kernel closes any that come
		n, err := f.conn.Read(f.buf[len(f.buf):cap(f.buf)])
		f.buf = f.buf[:len(f.buf)+n]
		return err
	}
	if f.oob == nil {
		f.oob = make([]byte, unix.CmsgSpace(4*MaxFiles))
	}
	n, oobn, flags, _, err := f.conn.ReadMsgUnix(f.buf[len(f.buf):cap(f.buf)], f.oob)
	if err != nil {
		return err
	}
	if n == 0 {
		return io.EOF
	}
	f.buf = f.buf[:len(f.buf)+n]
	if oobn > 0 {
		f.keepFiles(f.oob[:oobn])
	}
	if flags&unix.MSG_CTRUNC != 0 {
		return errTooManyFiles
	}
	return nil
}

func (f *framer) keepFiles(oob []byte) {
	// The kernel wrote these headers, so they parse; anything but descriptors
	// is of no interest.
	messages, _ := unix.ParseSocketControlMessage(oob)
	for i := range messages {
		fds, _ := unix.ParseUnixRights(&messages[i])
		for _, fd := range fds {
			f.files = append(f.files, receivedFile{len(f.buf) - 1, os.NewFile(uintptr(fd), "received descriptor")})
		}
	}
}

// write sends a message that already ends in its terminator.
func (f *framer) write(message []byte, files []*os.File) error {
	if f.stall > 0 {
		if len(files) == 0 {
			if message = message[f.writeNow(message):]; len(message) == 0 {
				return nil
			}
		}
		_ = f.conn.SetWriteDeadline(time.Now().Add(f.stall))
		defer func() { _ = f.conn.SetWriteDeadline(time.Time{}) }()
	}
	if len(files) > 0 {
		fds := make([]int, len(files))
		for i, file := range files {
			fds[i] = int(file.Fd())
		}
		n, _, err := f.conn.WriteMsgUnix(message, unix.UnixRights(fds...), nil)
		runtime.KeepAlive(files)
		if err != nil || n == len(message) {
			return err
		}
		message = message[n:]
	}
	_, err := f.conn.Write(message)
	return err
}

// writeNow writes what the socket takes at once, which is nearly always everything. That spares a timer.
func (f *framer) writeNow(message []byte) (n int) {
	if raw, err := f.conn.SyscallConn(); err == nil {
		_ = raw.Write(func(fd uintptr) bool {
			n, _ = unix.Write(int(fd), message) // the write of the rest reports a failure
			return true
		})
	}
	return max(n, 0)
}

func (f *framer) refund() {
	f.quota.release(f.charged)
	f.charged = 0
}

func (f *framer) close() {
	_ = f.conn.Close()
	for _, received := range f.files {
		_ = received.file.Close()
	}
	f.files = nil
	f.refund()
}

func closeFiles(files []*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}

func tooDeep(text []byte) bool { return jsondepth.Exceeds(text, MaxNesting) }
