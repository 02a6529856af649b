// Package profiling lets a process be profiled through its socket.
package profiling

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/rubus-os/rubus/api/profileapi"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// maxStacks fits into a message as base64.
const maxStacks = 700 << 10

// Bind returns io.rubus.Profile.
func Bind() ipc.Interface { return profileapi.Bind(Self{}) }

// Self profiles this process.
type Self struct{}

// Take implements [profileapi.Server].
func (Self) Take(ctx context.Context, in profileapi.TakeIn) (out profileapi.TakeOut, err error) {
	var profile bytes.Buffer
	switch seconds := cmp.Or(in.Seconds, 10); {
	case seconds < 1 || seconds > 60:
		err = ipc.InvalidParameter{Parameter: "seconds", Reason: "it must be from 1 to 60"}
	case in.Kind == "cpu":
		if err = pprof.StartCPUProfile(&profile); err == nil {
			process.Sleep(ctx, time.Duration(seconds)*time.Second)
			pprof.StopCPUProfile()
		}
	case in.Kind == "heap", in.Kind == "allocs", in.Kind == "goroutine":
		runtime.GC() // a heap profile is as of the last
		err = pprof.Lookup(in.Kind).WriteTo(&profile, 0)
	case in.Kind == "stacks":
		err = pprof.Lookup("goroutine").WriteTo(&profile, 1)
		profile.Truncate(min(profile.Len(), maxStacks))
	default:
		err = ipc.InvalidParameter{Parameter: "kind", Reason: "it must be cpu, heap, allocs, goroutine or stacks"}
	}
	return profileapi.TakeOut{Profile: base64.StdEncoding.EncodeToString(profile.Bytes())}, err
}
