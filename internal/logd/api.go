package logd

import (
	"context"

	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const maxTail = 10_000

// start checks a query, and returns the index after which it begins.
func (l *Log) start(boot int64, filter *logapi.Filter, after, tail int64) (int64, error) {
	switch {
	case filter != nil && filter.Level != "" && !filter.Level.Known():
		return 0, ipc.InvalidParameter{Parameter: "filter.level", Reason: "it must be debug, info, warning or error"}
	case tail < 0 || tail > maxTail:
		return 0, ipc.InvalidParameter{Parameter: "tail", Reason: "it must be from 0 to 10000"}
	case tail > 0:
		return max(after, l.store.Tail(boot, filter, int(tail))), nil
	}
	return after, nil
}

// Read implements [logapi.Server].
func (l *Log) Read(_ context.Context, in logapi.ReadIn) (out logapi.ReadOut, err error) {
	boot := in.Boot
	if boot <= 0 {
		boot += l.store.Boot()
	}
	if !l.store.Has(boot) {
		return out, logapi.NoSuchBoot{Boot: in.Boot}
	}
	after, err := l.start(boot, in.Filter, in.After, in.Tail)
	if err != nil {
		return out, err
	}
	page := l.store.Read(boot, in.Filter, after)
	if out.Entries = page.Entries; page.More {
		out.Next = page.Last
	}
	return out, nil
}

// Follow implements [logapi.Server].
func (l *Log) Follow(ctx context.Context, in logapi.FollowIn, send func(logapi.FollowOut) error) error {
	after, err := l.start(l.store.Boot(), in.Filter, in.After, in.Tail)
	if err != nil {
		return err
	}
	first := true
	return l.store.Changed.Until(ctx, func() (bool, error) {
		for {
			page := l.store.Read(l.store.Boot(), in.Filter, after)
			if len(page.Entries) > 0 || first {
				if err := send(logapi.FollowOut{Entries: page.Entries}); err != nil {
					return false, err
				}
			}
			if after, first = page.Last, false; !page.More {
				return false, nil
			}
		}
	})
}

// ListBoots implements [logapi.Server].
func (l *Log) ListBoots(context.Context) (logapi.ListBootsOut, error) {
	return logapi.ListBootsOut{Boots: l.store.Boots()}, nil
}
