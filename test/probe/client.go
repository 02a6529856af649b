package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/unixsock"
	"github.com/rubus-os/rubus/pkg/channel"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

func answer(conn net.Conn) (string, error) {
	_ = conn.SetReadDeadline(time.Now().Add(20 * time.Second))
	reply, err := bufio.NewReader(conn).ReadString(0)
	return strings.TrimSuffix(reply, "\x00"), err
}

// dial takes a socket and a message, and returns the first reply.
func dial(ctx context.Context, args []string) (string, error) {
	conn, err := unixsock.Dial(ctx, args[0])
	if err != nil {
		return "", err
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, args[1]+"\x00"); err != nil {
		return "", err
	}
	return answer(conn)
}

// held keeps the connections of an abuse open, until the next one.
var held []net.Conn

// abuse takes a socket and a way to misbehave, and says how far it got.
func abuse(ctx context.Context, args []string) (string, error) {
	for _, conn := range held {
		_ = conn.Close()
	}
	held = nil
	connect := func() (*net.UnixConn, error) {
		conn, err := unixsock.Dial(ctx, args[0])
		if err == nil {
			held = append(held, conn)
		}
		return conn, err
	}
	const getInfo = `{"method":"org.varlink.service.GetInfo"}` + "\x00"
	if args[1] == "connections" {
		served := 0
		for range 5000 {
			conn, err := connect()
			if err != nil {
				return "", err
			}
			_, _ = io.WriteString(conn, getInfo)
			if reply, _ := answer(conn); strings.Contains(reply, "Rubus") {
				served++
			}
		}
		return fmt.Sprint(served), nil
	}
	conn, err := connect()
	if err != nil || args[1] == "nothing" {
		return "", err
	}
	unit := map[string]string{"garbage": "\xde\xad\x00", "endless": "xxxx", "deaf": getInfo}[args[1]]
	chunk, sent := bytes.Repeat([]byte(unit), 1000), 0
	for sent < 100<<20 && err == nil {
		var n int
		_ = conn.SetWriteDeadline(time.Now().Add(time.Minute))
		n, err = conn.Write(chunk)
		sent += n
	}
	return fmt.Sprintf("%d %v", sent, errors.Unwrap(errors.Unwrap(err))), nil
}

// useManagers goes through settings and every kind of broadcast, as an app would.
func useManagers(ctx context.Context, _ []string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	var story []string
	speed := system.NewSetting(sys.Settings(), "fan.speed", int64(1))
	for value, err := range speed.Watch(ctx) {
		if story = append(story, fmt.Sprint("speed ", value)); err != nil || value == 2 {
			break
		}
		if err := speed.Set(ctx, 2); err != nil {
			return "", err
		}
	}

	type vote struct{ Count int }
	broadcasts, sent := sys.Broadcasts(), make(chan string, 1)
	for b, err := range broadcasts.Receive(ctx, system.ActionBootCompleted, "com.example.Vote") {
		if err != nil {
			return "", err
		}
		if story = append(story, b.Action+" from "+b.Sender); b.Action == system.ActionBootCompleted {
			go func() {
				result := vote{1}
				aborted, err := broadcasts.SendOrdered(ctx, system.Message{Action: "com.example.Vote", Extras: vote{10}}, &result)
				sent <- fmt.Sprint(result.Count, " ", aborted, " ", err)
			}()
			continue
		}
		var extras, result vote
		if err := errors.Join(b.Extras(&extras), b.Result(&result), b.SetResult(vote{extras.Count + result.Count})); err != nil {
			return "", err
		}
		b.Abort()
		break
	}
	return strings.Join(append(story, <-sent), "; "), speed.Delete(ctx)
}

var (
	clockChannel  = channel.Protocol[string, string, int]{Name: "com.example.Clock", Permission: ipc.Anyone}
	clockHandlers = channel.Handlers[string, string, int]{
		Request: func(_ context.Context, peer *channel.Peer[int], text string) (string, error) {
			return text + " " + peer.Caller.Name, nil
		},
		WhileConnected: func(ctx context.Context, push func(int)) {
			for tick := 1; process.Sleep(ctx, 50*time.Millisecond); tick++ {
				push(tick)
			}
		},
	}
)

func useChannel(ctx context.Context, _ []string) (string, error) {
	conn, err := clockChannel.Connect(ctx, sys.Service(clockChannel.Name))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	reply, err := conn.Request(ctx, "hello")
	for pushed := range conn.Events() {
		if reply += fmt.Sprint(" ", pushed.Event); pushed.Event >= 2 {
			break
		}
	}
	return reply, err
}
