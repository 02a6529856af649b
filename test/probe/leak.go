package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/layout"
)

// leak has a child take what the kernel gives of one kind, and keep it. It says how much that was, and what ended it.
func leak(_ context.Context, args []string) (string, error) {
	child := exec.Command(os.Args[0], "leak", args[0])
	out, err := child.StdoutPipe()
	if err == nil {
		err = child.Start()
	}
	if err != nil {
		return "", err
	}
	line, err := bufio.NewReader(out).ReadString('\n')
	return strings.TrimSpace(line), err
}

func leakHere(ctx context.Context, kind string) error {
	n, err := 0, error(nil)
	for ; err == nil; n++ {
		err = leaks[kind](n)
	}
	fmt.Println(n-1, err)
	<-ctx.Done()
	return nil
}

func only[T any](_ T, err error) error { return err }

func errnoOf(_, _ uintptr, errno unix.Errno) error {
	if errno != 0 {
		return errno
	}
	return nil
}

var (
	errEnough = errors.New("enough")
	pair      [2]int
	conns     []net.Conn
	listener  net.Listener
)

// leaks has, for each kind, what takes the nth of it.
var leaks = map[string]func(n int) error{
	"files":   func(int) error { return only(unix.Open(os.DevNull, 0, 0)) },
	"inotify": func(int) error { return only(unix.InotifyInit()) },
	"ports": func(int) error {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
		if err != nil {
			return err
		}
		return unix.Bind(fd, new(unix.SockaddrInet4))
	},
	"in-flight": func(n int) (err error) {
		if n == 0 {
			pair, err = unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0)
			return err
		}
		return unix.Sendmsg(pair[0], []byte{0}, unix.UnixRights(make([]int, 200)...), nil, 0)
	},
	"run": func(n int) error {
		dir := layout.Current().RunDir(os.Getenv(layout.NameVariable))
		return unix.Mknod(filepath.Join(dir, strconv.Itoa(n)), unix.S_IFSOCK|0o600, 0)
	},
	"keys": func(n int) error {
		return only(unix.AddKey("user", strconv.Itoa(n), []byte{0}, unix.KEY_SPEC_USER_KEYRING))
	},
	"queues": func(n int) error {
		name := append([]byte(strconv.Itoa(n)), 0)
		return errnoOf(unix.Syscall6(unix.SYS_MQ_OPEN, uintptr(unsafe.Pointer(&name[0])), unix.O_CREAT, 0o600, 0, 0, 0))
	},
	"segments": func(int) error { return only(unix.SysvShmGet(unix.IPC_PRIVATE, 1, 0o600)) },
	"signals": func(int) error { // each timer holds one
		var id int32
		return errnoOf(unix.Syscall(unix.SYS_TIMER_CREATE, unix.CLOCK_MONOTONIC, 0, uintptr(unsafe.Pointer(&id))))
	},
	"pipes": func(int) error {
		var ends [2]int
		if err := unix.Pipe2(ends[:], unix.O_NONBLOCK); err != nil {
			return err
		}
		return only(unix.Write(ends[1], make([]byte, 64<<10)))
	},
	// It counts MiB that nobody reads, up to more than the kernel gives all of TCP in 256 MiB.
	"buffers": func(n int) (err error) {
		switch n {
		case 0:
			listener, err = net.Listen("tcp", "127.0.0.1:0")
		case 32:
			err = errEnough
		}
		for i := 0; i < 16 && err == nil; i++ {
			err = stuff(64 << 10)
		}
		return err
	},
}

// stuff leaves so many bytes in a new connection.
func stuff(bytes int) error {
	conn, err := net.DialTimeout("tcp", listener.Addr().String(), time.Minute)
	if err != nil {
		return err
	}
	other, err := listener.Accept()
	if err != nil {
		return err
	}
	conns = append(conns, conn, other)
	_ = conn.SetWriteDeadline(time.Now().Add(time.Minute))
	return only(conn.Write(make([]byte, bytes)))
}

// litter makes empty files below a directory until there is no room.
func litter(_ context.Context, args []string) (_ string, err error) {
	const perDirectory = 100 // the kernel searches one from its start for each new name
	for n := 0; err == nil; n++ {
		if dir := filepath.Join(args[0], strconv.Itoa(n/perDirectory)); n%perDirectory == 0 {
			err = unix.Mkdir(dir, 0o700)
		} else {
			err = unix.Mknod(filepath.Join(dir, strconv.Itoa(n)), unix.S_IFREG|0o600, 0)
		}
	}
	if errors.Is(err, unix.ENOSPC) {
		return "", nil
	}
	return "", err
}
