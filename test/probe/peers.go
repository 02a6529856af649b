package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/varlink/go/varlink"

	"github.com/rubus-os/rubus/internal/unixsock"
)

var payload = strings.Repeat("x", 64)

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
	return call.Reply(ctx, runOut{payload})
}

// timeCalls takes the directory of the peers. It returns the median nanoseconds of a call to each, and of one through a manager.
func timeCalls(ctx context.Context, args []string) (medians string, _ error) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx)) // as an app's is
	defer cancel()
	bare, bareErr := unixsock.Dial(ctx, filepath.Join(args[0], "bare"))
	library, libraryErr := varlink.NewConnection(ctx, "unix:"+filepath.Join(args[0], "varlink"))
	clipboard, buffer := sys.Clipboard(), []byte(payload)
	if err := errors.Join(bareErr, libraryErr, clipboard.Set(ctx, payload, "")); err != nil {
		return "", err
	}
	calls := []func() (string, error){
		func() (_ string, err error) {
			if _, err = bare.Write(buffer); err == nil {
				_, err = io.ReadFull(bare, buffer)
			}
			return string(buffer), err
		},
		func() (string, error) {
			var out runOut
			err := library.Call(ctx, "com.example.Peer.Get", struct{}{}, &out)
			return out.Output, err
		},
		func() (string, error) {
			clip, err := clipboard.Get(ctx)
			return clip.Text, err
		},
	}
	times := make([][]time.Duration, len(calls))
	for turn := range 150_000 {
		n, began := turn/500%len(calls), time.Now()
		answer, err := calls[n]()
		if times[n] = append(times[n], time.Since(began)); err != nil || answer != payload {
			return "", fmt.Errorf("got %q: %w", answer, err)
		}
	}
	for _, each := range times {
		slices.Sort(each)
		medians += fmt.Sprintln(each[len(each)/2].Nanoseconds())
	}
	return medians, nil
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
