package netgate

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// bpf makes the system call. Each request is the beginning of a member of union bpf_attr, on a machine of 64 bits.
func bpf[Request any](command uintptr, request *Request) (int, error) {
	for {
		fd, _, errno := unix.Syscall(unix.SYS_BPF, command, uintptr(unsafe.Pointer(request)), unsafe.Sizeof(*request))
		if errno == 0 {
			return int(fd), nil
		} else if errno != unix.EAGAIN { // with which the verifier gives way to a signal
			return -1, errno
		}
	}
}

// A table is the descriptor of a hash map, whose values have 32 bits.
type table int

func newTable(keySize, entries uint32) (table, error) {
	type request struct{ kind, keySize, valueSize, entries, flags uint32 }
	fd, err := bpf(unix.BPF_MAP_CREATE, &request{unix.BPF_MAP_TYPE_HASH, keySize, 4, entries, unix.BPF_F_NO_PREALLOC})
	return table(fd), err
}

type entry struct {
	table      uint32
	key, value *uint32
	flags      uint64
}

func (t table) put(uid int, value uint32, flags uint64) error {
	_, err := bpf(unix.BPF_MAP_UPDATE_ELEM, &entry{uint32(t), new(uint32(uid)), &value, flags})
	return err
}

func (t table) remove(uid int) error {
	_, err := bpf(unix.BPF_MAP_DELETE_ELEM, &entry{table: uint32(t), key: new(uint32(uid))})
	if errors.Is(err, unix.ENOENT) {
		return nil
	}
	return err
}

// A hook is a program, with its type and the event that it is run for.
type hook struct {
	kind, event uint32
	code        code
}

func (h hook) load() (int, error) {
	type request struct {
		kind, length uint32
		code         *instruction
		licence      *byte
		_            [44]byte
		event        uint32
	}
	return bpf(unix.BPF_PROG_LOAD, &request{
		kind: h.kind, length: uint32(len(h.code)), code: &h.code[0], licence: new(byte), event: h.event,
	})
}

// attachAll attaches all of the hooks or none, since half a gate would admit nobody.
func attachAll(cgroup *os.File, hooks []hook) error {
	if len(hooks) == 0 {
		return nil
	}
	program, err := hooks[0].load()
	if err != nil {
		return fmt.Errorf("loading the BPF program for event %d: %w", hooks[0].event, err)
	}
	defer func() { _ = unix.Close(program) }()
	request := &struct{ cgroup, program, event uint32 }{uint32(cgroup.Fd()), uint32(program), hooks[0].event}
	if _, err := bpf(unix.BPF_PROG_ATTACH, request); err != nil {
		return fmt.Errorf("attaching the BPF program for event %d: %w", hooks[0].event, err)
	}
	if err = attachAll(cgroup, hooks[1:]); err != nil {
		_, _ = bpf(unix.BPF_PROG_DETACH, request)
	}
	return err
}
