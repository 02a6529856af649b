package activity

import (
	"context"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/internal/extras"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	maxExtras = 16 << 10
	// listTime is how long word of an app that has just been installed may take.
	listTime = time.Second
)

// find returns an app's record, which must have the service if one is named.
func (s *service) find(ctx context.Context, app, service string) (r *record, found bool) {
	ctx, cancel := context.WithTimeout(ctx, listTime)
	defer cancel()
	found = s.listed.Until(ctx, func() (bool, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		r = s.records[app]
		return r != nil && (service == "" || r.Components[service] != nil), nil
	}) == nil
	return r, found
}

// allowed needs the lock. It returns the service, if the caller may use it.
func (r *record) allowed(caller ipc.Caller, intent activityapi.Intent) (*component, error) {
	declared, exists := r.declared(intent.Service)
	switch {
	case exists && (caller.Name == intent.App || caller.Has("manage-apps")):
	case !declared.Exported:
		return nil, activityapi.NoSuchService{App: intent.App, Service: intent.Service}
	case declared.Permission != "" && !caller.Has(declared.Permission):
		return nil, ipc.PermissionDenied{Permission: declared.Permission}
	}
	return r.Components[intent.Service], nil
}

// use calls edit with the service of an intent, if the caller may use it.
func (s *service) use(ctx context.Context, intent activityapi.Intent, edit func(*record, *component) error) (err error) {
	if len(intent.Action) > names.MaxDotted {
		return ipc.LimitExceeded{Limit: "bytes in an action", Maximum: names.MaxDotted}
	} else if err := extras.Check("an intent's", "extras", intent.Extras, maxExtras); err != nil {
		return err
	}
	r, found := s.find(ctx, intent.App, intent.Service)
	if !found {
		return activityapi.NoSuchService{App: intent.App, Service: intent.Service}
	}
	s.change(r, func() {
		var c *component
		if c, err = r.allowed(ipc.CallerOf(ctx), intent); err == nil {
			err = edit(r, c)
		}
	})
	return err
}

func (s *service) StartService(ctx context.Context, in activityapi.StartServiceIn) error {
	return s.use(ctx, in.Intent, func(_ *record, c *component) error {
		if len(c.Starts) >= maxIntents {
			return ipc.LimitExceeded{Limit: "unfinished starts of one service", Maximum: maxIntents}
		}
		c.start(in.Intent, false)
		return nil
	})
}

func (s *service) StopService(ctx context.Context, in activityapi.StopServiceIn) (out activityapi.StopServiceOut, err error) {
	err = s.use(ctx, in.Intent, func(_ *record, c *component) error {
		out.WasStarted = c.stop()
		return nil
	})
	return out, err
}

func (s *service) StopSelf(ctx context.Context, in activityapi.StopSelfIn) (out activityapi.StopSelfOut, err error) {
	err = s.use(ctx, activityapi.Intent{App: ipc.CallerOf(ctx).Name, Service: in.Service}, func(_ *record, c *component) error {
		out.Stopped = c.stopSelf(in.StartID)
		return nil
	})
	return out, err
}

// A client is one call of Bind.
type client struct {
	*record
	component *component
	binding   *binding
	edition   int
}

func (s *service) Bind(ctx context.Context, in activityapi.BindIn, send func(activityapi.BindOut) error) error {
	var c client
	keeps := 0
	if in.AutoCreate {
		keeps = 1
	}
	err := s.use(ctx, in.Intent, func(r *record, target *component) error {
		b := target.Bindings[in.Intent.Action]
		if b == nil && len(target.Bindings) >= maxIntents {
			return ipc.LimitExceeded{Limit: "distinct intents that one service is bound with", Maximum: maxIntents}
		} else if b == nil {
			b = &binding{Intent: in.Intent}
		}
		target.Bindings[in.Intent.Action], b.Clients, b.Keepers, c = b, b.Clients+1, b.Keepers+keeps, client{r, target, b, r.edition}
		return nil
	})
	if err != nil {
		return err
	}
	defer s.change(c.record, func() { c.binding.Clients, c.binding.Keepers = c.binding.Clients-1, c.binding.Keepers-keeps })

	for told := int64(-1); ; {
		// The list changes when a permission does.
		changed, listed := c.changed.Next(), s.listed.Next()
		now, err := s.connection(ctx, c, in.Intent)
		switch {
		case err != nil:
			return err
		case now.Connection == activityapi.ConnectionDied:
			return send(now)
		case told > 0 && now.Instance != told:
			told = 0
			if err := send(activityapi.BindOut{Connection: activityapi.ConnectionDisconnected}); err != nil {
				return err
			}
		}
		if now.Instance != told {
			told = now.Instance
			if err := send(now); err != nil {
				return err
			}
		}
		select {
		case <-changed:
		case <-listed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *service) connection(ctx context.Context, c client, intent activityapi.Intent) (activityapi.BindOut, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.edition != c.record.edition {
		return activityapi.BindOut{Connection: activityapi.ConnectionDied}, nil
	}
	if _, err := c.allowed(ipc.CallerOf(ctx), intent); err != nil || !c.binding.Ready || c.component.Doomed {
		return activityapi.BindOut{Connection: activityapi.ConnectionWaiting}, err
	}
	return activityapi.BindOut{Connection: activityapi.ConnectionConnected, Address: layout.Address(s.root.AppSocket(intent.App)), Interface: c.binding.Interface, Instance: c.component.Instance}, nil
}
