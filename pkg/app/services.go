package app

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/policy"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// instances has the services that exist, and the socket on which their clients call them.
type instances struct {
	byName map[string]*instance
	server *ipc.Server
}

type instance struct {
	Service
	cancel context.CancelFunc
	// offered has the function that withdraws each of its interfaces.
	offered map[string]func()
}

func (s *instances) create(ctx context.Context, self Self, construct func(context.Context, Self) (Service, error)) (err error) {
	in := &instance{offered: map[string]func(){}}
	ctx, in.cancel = context.WithCancel(ctx)
	if in.Service, err = construct(ctx, self); err != nil {
		in.cancel()
		return fmt.Errorf("creating %s: %w", self.name, err)
	}
	if s.byName == nil {
		s.byName = map[string]*instance{}
	}
	s.byName[self.name] = in
	return nil
}

func (s *instances) call(c activityapi.Command) (done activityapi.DoneIn, err error) {
	name, intent := c.Intent.Service, Intent{Details{c.Intent.Extras}, c.Intent.Action}
	switch in := s.byName[name]; {
	case in == nil:
		err = errors.New("it has not been created")
	case c.Call == "start" && in.OnStart != nil:
		err = in.OnStart(Start{intent, c.StartID, c.Restarted, c.Redelivered})
	case c.Call == "bind" && in.OnBind != nil:
		done.Interface, err = s.bind(in, intent)
	case c.Call == "unbind" && in.OnUnbind != nil:
		done.Rebind = in.OnUnbind(intent)
	case c.Call == "rebind" && in.OnRebind != nil:
		in.OnRebind(intent)
	case c.Call == "destroy":
		s.destroy(name)
	}
	if err != nil {
		return done, fmt.Errorf("%s of %s: %w", c.Call, name, err)
	}
	return done, nil
}

// bind serves what OnBind returns. A socket has one interface of each name, so two actions with the same share the first.
func (s *instances) bind(in *instance, intent Intent) (name string, err error) {
	iface, err := in.OnBind(intent)
	if err != nil || iface.Description == nil {
		return "", err
	} else if in.offered[iface.Name] != nil {
		return iface.Name, nil
	}
	if s.server == nil {
		root, self := layout.Current(), os.Getenv(layout.NameVariable)
		authority, err := policy.Open(root)
		if err != nil {
			return "", err
		}
		if s.server, err = ipc.Listen(root.AppSocket(self), ipc.ServerConfig{Product: self, Authority: authority}); err != nil {
			return "", err
		}
	}
	withdraw, err := s.server.Publish(iface)
	if err == nil {
		in.offered[iface.Name] = withdraw
	}
	return iface.Name, err
}

func (s *instances) destroy(name string) {
	in := s.byName[name]
	delete(s.byName, name)
	for _, withdraw := range in.offered {
		withdraw()
	}
	if in.cancel(); in.OnDestroy != nil {
		in.OnDestroy()
	}
}

func (s *instances) destroyAll() {
	for name := range s.byName {
		s.destroy(name)
	}
}
