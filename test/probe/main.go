// Command probe is the tests' hands inside a system. init.toml runs it under
// several names and users, and its first argument says as what.
package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

var sys = system.Connect()

func main() {
	if len(os.Args) == 1 {
		asApp(os.Getenv("RUBUS_PROCESS"))
		return
	}
	process.Main(func(ctx context.Context) error {
		switch os.Args[1] {
		case "agent":
			return sys.Serve(ctx, agent(os.Args[2]))
		case "lazy":
			return sys.ServeUntilIdle(ctx, time.Second, agent(os.Args[2]), clockChannel.NewServer(clockHandlers).Interface())
		case "listener":
			return listen(ctx)
		case "watcher":
			return watchStorage(ctx)
		case "board":
			return useBoard(ctx)
		case "peers":
			return servePeers(ctx, os.Args[2])
		case "leak":
			return leakHere(ctx, os.Args[2])
		case "exit":
			os.Exit(len(os.Args[2:]))
		}
		return fmt.Errorf("unknown mode %q", os.Args[1])
	})
}

// listen is an app with no code for recovery: any error ends it.
func listen(ctx context.Context) error {
	for sensors, err := range sys.Sensors().Watch(ctx) {
		if err != nil {
			return err
		}
		for reading, err := range sys.Sensors().Listen(ctx, sensors[0].Handle, 250*time.Millisecond) {
			if err != nil {
				return err
			}
			fmt.Println("reading", reading.Values[0])
		}
	}
	return nil
}

type runIn struct {
	Words []string `json:"words"`
}

type runOut struct {
	Output string `json:"output"`
}

// A command does something as the agent's user, and says what came of it.
type command func(ctx context.Context, args []string) (string, error)

// agent returns an interface whose one method runs a command.
func agent(name string) ipc.Interface {
	commands := map[string]command{
		"cat": cat, "write": write, "ls": list, "kill": kill, "exec": execute, "loop": attachLoop, "mount": mount,
		"freeze": freeze, "setclock": setClock, "hog": hog, "panic": longPanic, "fill": fill,
		"dial": dial, "abuse": abuse, "managers": useManagers, "channel": useChannel,
		"sum": sum, "remove": remove, "open": openNode, "connect": connect, "echo": echo, "fork": forkWithoutEnd, "hear": hearSensors, "realtime": realtime,
		"alarm": setAlarm, "job": scheduleJob, "traces": leaveTraces, "say": logLine, "timecalls": timeCalls, "listeners": addListeners,
		"leak": leak, "litter": litter, "list": listDir, "userns": userNamespace,
		"bind": bind, "hold": hold, "release": release,
	}
	return ipc.Interface{Description: &ipc.Description{Name: name}, Methods: map[string]ipc.Method{
		"Run": ipc.Unary("status", func(ctx context.Context, in runIn) (runOut, error) {
			output, err := commands[in.Words[0]](ctx, in.Words[1:])
			return runOut{output}, err
		}),
	}}
}

func logLine(_ context.Context, words []string) (string, error) {
	_, err := fmt.Println(strings.Join(words, " "))
	return "", err
}
