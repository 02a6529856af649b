package launch

import (
	"fmt"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// A callingConvention is one way into the kernel. A machine of 64 bits has that of its 32-bit forebear too.
type callingConvention struct{ arch, clone, unshare uint32 }

var conventions = []callingConvention{
	{unix.AUDIT_ARCH_AARCH64, 220, 97}, {unix.AUDIT_ARCH_ARM, 120, 337},
	{unix.AUDIT_ARCH_X86_64, 56, 272}, {unix.AUDIT_ARCH_I386, 120, 310},
	{unix.AUDIT_ARCH_RISCV64, 220, 97},
}

// userNamespaceFilter refuses to make a user namespace, in which a program would have every capability.
// The flags of clone3 are out of a filter's sight; told that there is no such call, programs use clone.
func userNamespaceFilter() []bpf.Instruction {
	const (
		numberAt, archAt, flagsAt = 0, 4, 16 // in struct seccomp_data
		x32                       = 1 << 30
	)
	allow := bpf.RetConstant{Val: unix.SECCOMP_RET_ALLOW}
	fail := func(errno unix.Errno) bpf.Instruction {
		return bpf.RetConstant{Val: unix.SECCOMP_RET_ERRNO | uint32(errno)}
	}
	filter := []bpf.Instruction{bpf.LoadAbsolute{Off: archAt, Size: 4}}
	for _, c := range conventions {
		body := []bpf.Instruction{
			bpf.LoadAbsolute{Off: numberAt, Size: 4},
			bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: ^uint32(x32)},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.SYS_CLONE3, SkipFalse: 1},
			fail(unix.ENOSYS),
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: c.clone, SkipTrue: 1},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: c.unshare, SkipFalse: 3},
			bpf.LoadAbsolute{Off: flagsAt, Size: 4},
			bpf.JumpIf{Cond: bpf.JumpBitsSet, Val: unix.CLONE_NEWUSER, SkipFalse: 1},
			fail(unix.EPERM),
			allow,
		}
		filter = append(filter, bpf.JumpIf{Cond: bpf.JumpEqual, Val: c.arch, SkipFalse: uint8(len(body))})
		filter = append(filter, body...)
	}
	return append(filter, fail(unix.ENOSYS))
}

// forbidUserNamespaces holds for the calling thread, and what it starts.
// The kernel's own switch would hold for root's containers too.
func forbidUserNamespaces() error {
	raw, err := bpf.Assemble(userNamespaceFilter())
	if err != nil {
		return err
	}
	program := unix.SockFprog{Len: uint16(len(raw)), Filter: (*unix.SockFilter)(unsafe.Pointer(&raw[0]))}
	_, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, 0, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return fmt.Errorf("forbidding user namespaces: %w", errno)
	}
	return nil
}
