package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/clock/rtcsim"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
)

// fuseHeader is linux/fuse.h's fuse_in_header.
type fuseHeader struct {
	Length, Opcode uint32
	Unique, Node   uint64
	UID, GID, PID  uint32
	_              uint32
}

var native = binary.NativeEndian

// serveI2C is /dev/i2c-1, through CUSE, with the models of the chips behind it. They are away while the file that it takes exists.
// A time after that adds a real-time clock, which shows it.
func serveI2C(_ context.Context, args []string) error {
	const open, interrupt, release, ioctl, start = 14, 36, 18, 39, 4096
	world := new(chipsim.World)
	buses, _ := world.Board()
	if err := world.Set(map[string]float64{"temperature": -12.5}); err != nil {
		return err
	}
	if len(args) > 1 {
		shown, err := time.Parse(time.RFC3339, args[1])
		if err != nil {
			return err
		}
		buses.Plug(bus.Place{Bus: "i2c1", Address: 0x51}, rtcsim.Running("pcf8563", shown))
	}
	fd, err := unix.Open("/dev/cuse", unix.O_RDWR, 0)
	if err != nil {
		return err
	}
	for request, users := make([]byte, 1<<17), map[uint32]bool{}; ; {
		var header fuseHeader
		if _, err := unix.Read(fd, request); err == unix.EINTR {
			continue
		} else if err != nil {
			return err
		}
		n, _ := binary.Decode(request, native, &header)
		var answer []byte
		var failure syscall.Errno
		switch header.Opcode {
		case interrupt:
			continue
		case start: // version 7.31, with any ioctl
			answer, _ = binary.Append(nil, native, [18]uint32{7, 31, 0, 1, 4096, 4096})
			answer = append(answer, "DEVNAME=i2c-1\x00"...)
		case open:
			if answer = make([]byte, 16); !users[header.UID] {
				users[header.UID] = true
				fmt.Println("opened by uid", header.UID)
			}
		case release:
		case ioctl:
			answer = make([]byte, 16)
			if _, err := os.Stat(args[0]); err == nil {
				failure = i2cIoctl(chipsim.NewBuses("i2c1"), header.PID, request[n:])
			} else {
				failure = i2cIoctl(buses, header.PID, request[n:])
			}
		default:
			failure = unix.ENOSYS
		}
		if failure != 0 {
			answer = nil
		}
		out := native.AppendUint32(native.AppendUint32(nil, uint32(16+len(answer))), uint32(-int32(failure)))
		_, _ = unix.Write(fd, append(native.AppendUint64(out, header.Unique), answer...)) // the caller may have been killed
	}
}

// i2cIoctl does what i2c-dev does, in the caller's memory.
func i2cIoctl(buses *chipsim.Buses, pid uint32, request []byte) syscall.Errno {
	const functions, transfer, plainI2C, reading = 0x705, 0x707, 1, 1
	command, argument := native.Uint32(request[12:]), int64(native.Uint64(request[16:]))
	memory, err := os.OpenFile(fmt.Sprintf("/proc/%d/mem", pid), os.O_RDWR, 0)
	if err != nil {
		return unix.EFAULT
	}
	defer memory.Close()
	peek := func(address int64, size int) []byte {
		data := make([]byte, size)
		_, _ = memory.ReadAt(data, address) // zeros are refused further on
		return data
	}
	if command == functions {
		_, _ = memory.WriteAt(native.AppendUint64(nil, plainI2C), argument)
		return 0
	} else if command != transfer {
		return unix.ENOTTY
	}
	list := peek(argument, 12)
	for messages := bytes.NewBuffer(peek(int64(native.Uint64(list)), 16*int(native.Uint32(list[8:])))); messages.Len() > 0; {
		m := messages.Next(16)
		buffer := int64(native.Uint64(m[8:]))
		data := peek(buffer, int(native.Uint16(m[4:])))
		chip, _ := buses.Open(bus.Device{Place: bus.Place{Bus: "i2c1", Address: native.Uint16(m)}}) // the bus is there
		if native.Uint16(m[2:])&reading == 0 {
			err = chip.Tx(data, nil)
		} else if err = chip.Tx(nil, data); err == nil {
			_, err = memory.WriteAt(data, buffer)
		}
		if err != nil {
			return unix.EREMOTEIO
		}
	}
	return 0
}
