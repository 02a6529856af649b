package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/pkg/app"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// say prints a callback, and then hangs in it for as long as the file "stall" in the home names it.
func say(words ...any) {
	line := strings.TrimSpace(fmt.Sprintln(words...))
	fmt.Println(line)
	for {
		if stall, err := os.ReadFile("stall"); err != nil || !strings.HasPrefix(line, string(stall)) {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// asApp is the probe with an app.toml. One whose name begins with "agent" is an agent, as com.example.NAME.
func asApp(name string) {
	if _, err := os.Stat("crash"); err == nil && strings.HasSuffix(selfText(), "broken") {
		panic("this version is broken")
	}
	fmt.Println("up")
	event := func(kind string) func(context.Context, app.Event) error {
		return func(ctx context.Context, e app.Event) error {
			var extras struct{ Do string }
			err := e.Extras(&extras)
			if say(kind, e.Name, e.Count, extras.Do); extras.Do == "wait" {
				<-ctx.Done()
				say("stopped", e.Name)
			}
			return err
		}
	}
	a := app.App{Services: app.Services{}, OnBroadcast: event("broadcast"), OnAlarm: event("alarm"), OnJob: event("job")}
	for _, service := range []string{"sticky", "not-sticky", "redeliver", "private"} {
		a.Services[service] = newService
	}
	if strings.HasPrefix(name, "agent") {
		a.Main = func(ctx context.Context) error { return sys.Serve(ctx, agent("com.example."+name)) }
	}
	app.Run(a)
}

// selfText returns the end of this program's file, to which a test adds a word.
func selfText() string {
	program, _ := os.ReadFile(os.Args[0])
	return string(program[max(0, len(program)-16):])
}

func newService(ctx context.Context, self app.Self) (app.Service, error) {
	say("create")
	return app.Service{
		OnStart: func(s app.Start) error {
			say("start", s.Action+map[bool]string{true: "restarted"}[s.Restarted]+map[bool]string{true: " again"}[s.Redelivered])
			if back, isStop := strings.CutPrefix(s.Action, "stop-"); isStop {
				stopped, err := self.Stop(ctx, s.ID-int64(number(back)))
				say("stopped", stopped)
				return err
			}
			return nil
		},
		OnBind: func(i app.Intent) (ipc.Interface, error) {
			say("bind", i.Action)
			return agent("com.example.Bound"), nil
		},
		OnUnbind: func(i app.Intent) bool {
			say("unbind", i.Action)
			return i.Action == "returning"
		},
		OnRebind:  func(i app.Intent) { say("rebind", i.Action) },
		OnDestroy: func() { say("destroy") },
	}, nil
}

func sum(_ context.Context, args []string) (string, error) {
	content, err := os.ReadFile(args[0])
	return fmt.Sprintf("%x", sha256.Sum256(content)), err
}

func openNode(_ context.Context, args []string) (string, error) {
	file, err := os.OpenFile(args[0], os.O_RDWR, 0)
	return "", errors.Join(err, file.Close())
}

// connect takes a network and an address in the machine, and sends a byte.
func connect(_ context.Context, args []string) (string, error) {
	conn, err := net.DialTimeout(args[0], args[1], 10*time.Second)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	_, err = conn.Write([]byte{0})
	return "", err
}

// echo serves a port on loopback. It answers once its client has finished.
func echo(_ context.Context, args []string) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:"+args[0])
	if err != nil {
		return "", err
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			text, _ := io.ReadAll(conn)
			_, _ = conn.Write(bytes.ToUpper(text))
			_ = conn.Close()
		}
	}()
	return "", nil
}

// forkWithoutEnd says how many children it has got.
func forkWithoutEnd(context.Context, []string) (string, error) {
	for n := range 10_000 {
		// They are never waited for, so each keeps its place even once it has failed to make its threads.
		if err := exec.Command(os.Args[0], "exit").Start(); err != nil {
			return strconv.Itoa(n), nil //nolint:nilerr // that failure is the answer
		}
	}
	return "", errors.New("nothing has stopped it")
}

// hearSensors prints what ends a stream.
func hearSensors(ctx context.Context, _ []string) (string, error) {
	first := make(chan error, 1)
	go func() {
		for _, err := range sys.Sensors().Watch(context.WithoutCancel(ctx)) {
			fmt.Println("the stream gives", err)
			select {
			case first <- err:
			default:
			}
		}
	}()
	return "", <-first
}

func realtime(ctx context.Context, _ []string) (out string, err error) {
	err = sys.Realtime(ctx, 7, func() error {
		attr, err := unix.SchedGetAttr(0, 0)
		out = fmt.Sprint(attr.Policy, " ", attr.Priority)
		return err
	})
	return out, err
}

func setAlarm(ctx context.Context, args []string) (string, error) {
	if args[0] == "persistent" {
		return "", sys.Alarms().Set(ctx, system.Alarm{Key: args[0], At: time.Unix(int64(number(args[1])), 0), Persistent: true})
	}
	return "", sys.Alarms().Set(ctx, system.Alarm{Key: args[0], After: time.Duration(number(args[1])) * time.Second})
}

func scheduleJob(ctx context.Context, args []string) (string, error) {
	return "", sys.Jobs().Schedule(ctx, system.Job{Key: args[0], Idle: true, Network: true, Extras: map[string]string{"Do": args[1]}})
}

func leaveTraces(ctx context.Context, _ []string) (string, error) {
	speed := system.NewSetting(sys.Settings(), "speed", int64(0))
	before, err := speed.Get(ctx)
	return fmt.Sprint(before), errors.Join(err, speed.Set(ctx, 7), sys.Notifications().Post(ctx, system.Notification{Key: "k", Title: "<b>\x1b[2Jhello", Level: "warning"}))
}
