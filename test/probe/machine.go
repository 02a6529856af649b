package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

func cat(_ context.Context, args []string) (string, error) {
	content, err := os.ReadFile(args[0])
	return string(content), err
}

func write(_ context.Context, args []string) (string, error) {
	return "", os.WriteFile(args[0], []byte(args[1]), 0o644)
}

func remove(_ context.Context, args []string) (string, error) { return "", os.Remove(args[0]) }

func list(_ context.Context, args []string) (string, error) {
	paths, err := filepath.Glob(args[0])
	return strings.Join(paths, "\n"), err
}

func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// kill takes a pid and signal numbers.
func kill(_ context.Context, args []string) (_ string, err error) {
	for _, sig := range args[1:] {
		err = errors.Join(err, unix.Kill(number(args[0]), unix.Signal(number(sig))))
	}
	return "", err
}

// execute takes a program's input, and then its command line.
func execute(ctx context.Context, args []string) (string, error) {
	cmd := exec.CommandContext(ctx, args[1], args[2:]...)
	cmd.Stdin = strings.NewReader(args[0])
	output, err := cmd.CombinedOutput()
	return fmt.Sprintf("%s[%v]", output, err), nil
}

// attachLoop takes a loop device and what is to back it.
func attachLoop(_ context.Context, args []string) (string, error) {
	loop, loopErr := os.OpenFile(args[0], os.O_RDWR, 0)
	backing, backingErr := os.OpenFile(args[1], os.O_RDWR, 0)
	defer loop.Close()
	defer backing.Close()
	if err := errors.Join(loopErr, backingErr); err != nil {
		return "", err
	}
	return "", unix.IoctlLoopConfigure(int(loop.Fd()), &unix.LoopConfig{Fd: uint32(backing.Fd()), Info: unix.LoopInfo64{Flags: unix.LO_FLAGS_PARTSCAN}})
}

// mount takes a device, a directory and a type; with only a directory it unmounts.
func mount(_ context.Context, args []string) (string, error) {
	if len(args) == 1 {
		return "", unix.Unmount(args[0], 0)
	}
	return "", errors.Join(os.MkdirAll(args[1], 0o755), unix.Mount(args[0], args[1], args[2], unix.MS_RDONLY, ""))
}

// freeze makes every write to a file system hang, as a failing card does.
func freeze(_ context.Context, args []string) (string, error) {
	const fiFreeze = 0xc0045877
	dir, err := os.Open(args[0])
	if err != nil {
		return "", err
	}
	defer dir.Close()
	return "", unix.IoctlSetInt(int(dir.Fd()), fiFreeze, 0)
}

// fill makes a file as large as its file system allows.
func fill(_ context.Context, args []string) (string, error) {
	file, err := os.Create(args[0])
	if err != nil {
		return "", err
	}
	defer file.Close()
	for size, step := int64(0), int64(256<<20); step >= 4096; {
		if unix.Fallocate(int(file.Fd()), 0, size, step) == nil {
			size += step
		} else {
			step /= 2
		}
	}
	return "", file.Sync()
}

func setClock(_ context.Context, args []string) (string, error) {
	return "", unix.Settimeofday(&unix.Timeval{Sec: int64(number(args[0]))})
}

// later runs an end of the process after the call has been answered.
func later(end func()) (string, error) {
	time.AfterFunc(200*time.Millisecond, end)
	return "", nil
}

func hog(context.Context, []string) (string, error) {
	return later(func() {
		debug.SetMemoryLimit(1 << 60) // or the collector would use the time up
		for kept := [][]byte{}; len(kept) < 4096; {
			kept = append(kept, []byte(strings.Repeat("x", 1<<20)))
		}
	})
}

func longPanic(context.Context, []string) (string, error) {
	return later(func() {
		debug.SetTraceback("all")
		for range 150 {
			go time.Sleep(time.Hour)
		}
		panic("the first line")
	})
}
