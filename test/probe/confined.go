package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func listDir(_ context.Context, args []string) (string, error) { return "", only(os.ReadDir(args[0])) }

// userNamespace starts a child in one.
func userNamespace(ctx context.Context, _ []string) (string, error) {
	child := exec.CommandContext(ctx, os.Args[0], "exit")
	child.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWUSER}
	return "", child.Run()
}

// bind takes a network and an address.
func bind(_ context.Context, args []string) (_ string, err error) {
	var socket io.Closer
	if args[0] == "udp" {
		socket, err = net.ListenPacket(args[0], args[1])
	} else {
		socket, err = net.Listen(args[0], args[1])
	}
	if err != nil {
		return "", err
	}
	return "", socket.Close()
}

// What hold leaves for release.
var (
	heldListener net.Listener
	heldConn     net.Conn
	unbound      int
)

// hold takes "listen" or "dial", and a port on loopback. Who dials sends "before", and makes a second socket.
func hold(_ context.Context, args []string) (_ string, err error) {
	if args[0] == "listen" {
		heldListener, err = net.Listen("tcp", "127.0.0.1:"+args[1])
		return "", err
	}
	if heldConn, err = net.Dial("tcp", "127.0.0.1:"+args[1]); err != nil {
		return "", err
	}
	unbound, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	return "", errors.Join(err, only(io.WriteString(heldConn, "before")))
}

// release has the one who dialled send a word, close, and say what comes of binding the second socket.
// The one who listened says what has come, within a time that sees several retransmissions.
func release(_ context.Context, args []string) (string, error) {
	if heldListener == nil {
		_, _ = io.WriteString(heldConn, args[0]) // it may know already that this cannot be sent
		return fmt.Sprint("bind: ", unix.Bind(unbound, new(unix.SockaddrInet4))), heldConn.Close()
	}
	defer heldListener.Close()
	conn, err := heldListener.Accept()
	if err != nil {
		return "", err
	}
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(4 * time.Second))
	text, _ := io.ReadAll(conn)
	return string(text), nil
}
