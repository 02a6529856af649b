package netgate

import (
	"slices"

	"golang.org/x/sys/unix"
)

// The few instructions that the gate needs, as RFC 9669 encodes them. A library for BPF would add a loader
// of ELF and BTF to init, which is always in memory.

type instruction struct {
	op        uint8
	registers uint8
	offset    int16
	value     int32
}

type code []instruction

func join(parts ...code) code { return slices.Concat(parts...) }

// A helper takes its arguments from r1 on, and answers in r0. It leaves r6 to r9 as they are.
type register uint8

const (
	r0, r1, r2, r3, r4, r6, r7, r8 register = 0, 1, 2, 3, 4, 6, 7, 8
	frame                          register = 10
)

// A helper is a function of the kernel, by its number in linux/bpf.h.
type helper int32

const (
	lookUp       helper = 1
	update       helper = 2
	remove       helper = 3
	callerUID    helper = 15 // in the lower half
	socketCookie helper = 46
	socketUID    helper = 47
	setError     helper = 187
)

func one(op uint8, to, from register, offset int16, value int32) code {
	return code{{op, uint8(from<<4 | to), offset, value}}
}

func set(to register, value int32) code { return one(unix.BPF_ALU64|unix.BPF_MOV, to, 0, 0, value) }
func move(to, from register) code       { return one(unix.BPF_ALU64|unix.BPF_MOV|unix.BPF_X, to, from, 0, 0) }
func load32(to, at register) code       { return one(unix.BPF_LDX|unix.BPF_MEM|unix.BPF_W, to, at, 0, 0) }
func call(h helper) code                { return one(unix.BPF_JMP|unix.BPF_CALL, 0, 0, 0, int32(h)) }
func exit(result int32) code {
	return join(set(r0, result), one(unix.BPF_JMP|unix.BPF_EXIT, 0, 0, 0, 0))
}

func store32(slot int16, from register) code {
	return one(unix.BPF_STX|unix.BPF_MEM|unix.BPF_W, frame, from, slot, 0)
}

func store64(slot int16, from register) code {
	return one(unix.BPF_STX|unix.BPF_MEM|unix.BPF_DW, frame, from, slot, 0)
}

func addAtomically(at, amount register) code {
	return one(unix.BPF_STX|unix.BPF_ATOMIC|unix.BPF_W, at, amount, 0, unix.BPF_ADD)
}

func addressOf(to register, slot int16) code {
	return join(move(to, frame), one(unix.BPF_ALU64|unix.BPF_ADD, to, 0, 0, int32(slot)))
}

// skipIf jumps over a body.
func skipIf(condition uint8, a, b register, body code) code {
	return join(one(condition, a, b, int16(len(body)), 0), body)
}

func ifZero(r register, body code) code     { return skipIf(unix.BPF_JMP|unix.BPF_JNE, r, 0, body) }
func unlessZero(r register, body code) code { return skipIf(unix.BPF_JMP|unix.BPF_JEQ, r, 0, body) }

// unlessLess compares signed numbers of 32 bits.
func unlessLess(a, b register, body code) code {
	return skipIf(unix.BPF_JMP32|unix.BPF_JSLT|unix.BPF_X, a, b, body)
}

// call calls a helper with the table, and the key in a slot.
func (t table) call(h helper, slot int16) code {
	load := join(one(unix.BPF_LD|unix.BPF_IMM|unix.BPF_DW, r1, unix.BPF_PSEUDO_MAP_FD, 0, int32(t)), code{{}})
	return join(load, addressOf(r2, slot), call(h))
}
