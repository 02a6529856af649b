package main

import (
	"context"
	"io"
	"net"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/varlink/go/varlink"
)

// servePeers answers the call benchmark on two sockets in dir: one echoes, and the other is varlink/go by itself.
func servePeers(ctx context.Context, dir string) error {
	bare, err := new(net.ListenConfig).Listen(ctx, "unix", filepath.Join(dir, "bare"))
	if err != nil {
		return err
	}
	go func() {
		for conn, err := bare.Accept(); err == nil; conn, err = bare.Accept() {
			go func() { _, _ = io.Copy(struct{ io.Writer }{conn}, struct{ io.Reader }{conn}) }() // with read and write, not splice
		}
	}()
	service, err := varlink.NewService("", "", "", "")
	if err == nil {
		err = service.RegisterInterface(peer{})
	}
	if err != nil {
		return err
	}
	return service.Listen(ctx, "unix:"+filepath.Join(dir, "varlink"), 0)
}

type peer struct{}

func (peer) VarlinkGetName() string { return "com.example.Peer" }

func (peer) VarlinkGetDescription() string {
	return "interface com.example.Peer\nmethod Get() -> (output: string)\n"
}

func (peer) VarlinkDispatch(ctx context.Context, call varlink.Call, _ string) error {
	return call.Reply(ctx, runOut{strings.Repeat("x", 64)})
}

// addListeners takes a sensor and a number. It returns once each new listener has had a reading, and they go on at 10 Hz.
func addListeners(ctx context.Context, args []string) (string, error) {
	count, err := strconv.Atoi(args[1])
	for range count {
		first := make(chan error, 1)
		go func() {
			for _, err := range sys.Sensors().Listen(context.WithoutCancel(ctx), args[0], 100*time.Millisecond) {
				select {
				case first <- err:
				default:
				}
			}
		}()
		if err := <-first; err != nil {
			return "", err
		}
	}
	return "", err
}
