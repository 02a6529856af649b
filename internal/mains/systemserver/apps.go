package systemserver

import (
	"context"
	"errors"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/api/powerapi"
	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/clockstep"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/systemserver"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/services/activity"
	"github.com/rubus-os/rubus/pkg/services/alarm"
	"github.com/rubus-os/rubus/pkg/services/clipboard"
	"github.com/rubus-os/rubus/pkg/services/jobs"
	"github.com/rubus-os/rubus/pkg/services/notification"
	"github.com/rubus-os/rubus/pkg/services/packages"
	"github.com/rubus-os/rubus/pkg/services/scheduling"
	"github.com/rubus-os/rubus/pkg/system"
)

// apps is list for the app model.
func apps(env systemserver.Env) ([]systemserver.Entry, []systemserver.Probe) {
	installd := installdapi.NewClient(env.Service(installdapi.Name))
	installed, waker := packageapi.NewClient(env.Service(packageapi.Name)), activityapi.NewClient(env.Service(activityapi.Name))
	forget := func(ctx context.Context, app string) error {
		return errors.Join(
			settingsapi.NewClient(env.Service(settingsapi.Name)).Clear(ctx, settingsapi.ClearIn{Namespace: app}),
			notificationapi.NewClient(env.Service(notificationapi.Name)).Dismiss(ctx, notificationapi.DismissIn{Owner: app}))
	}
	clocks := alarm.Clocks{Wall: time.Now, SinceBoot: bootclock.Now, WatchSteps: clockstep.Watch}

	return []systemserver.Entry{
		{Name: "notification", New: func() services.Service {
			return notification.New(boarddapi.NewClient(env.Service(boarddapi.Name)), env.RunDir)
		}},
		{Name: "clipboard", New: clipboard.New},
		{Name: "package", Feature: system.FeatureApps, New: func() services.Service { return packages.New(installd, env.Broadcasts(), forget) }},
		{Name: "schedulingpolicy", Feature: system.FeatureApps, New: func() services.Service { return scheduling.New(installd) }},
		{Name: "activity", Feature: system.FeatureApps, New: func() services.Service {
			return activity.New(installd, initapi.NewClient(env.Service(initapi.Name)), broadcastapi.NewClient(env.Service(broadcastapi.Name)), layout.Current(), env.RunDir)
		}},
		{Name: "alarm", Feature: system.FeatureApps, New: func() services.Service { return alarm.New(installed, waker, clocks, env.Home, env.RunDir) }},
		{Name: "idlemaintenance", Feature: system.FeatureApps, New: func() services.Service { return jobs.New(installed, waker, conditions(env), env.Home) }},
	}, []systemserver.Probe{systemserver.Given(system.FeatureApps, installdapi.Name, true)}
}

func conditions(env systemserver.Env) jobs.Conditions {
	return jobs.Conditions{
		Idle: upstream.Probe(powerapi.NewClient(env.Service(powerapi.Name)).Watch, func(out powerapi.WatchOut) bool { return len(out.Status.Locks) == 0 }),
		Network: upstream.Probe(connectivityapi.NewClient(env.Service(connectivityapi.Name)).Watch, func(out connectivityapi.WatchOut) bool {
			return len(out.Status.Networks) > 0 && out.Status.Networks[0].Validation == connectivityapi.ValidationValidated
		}),
		// A board that tells of no battery is on the mains.
		Mains: func(ctx context.Context, set func(bool)) error {
			hasBattery, err := env.HasFeature(ctx, system.FeatureBattery)
			set(err == nil && !hasBattery)
			for b, err := range env.Broadcasts().Receive(ctx, system.ActionBatteryChanged) {
				var status batteryapi.Status
				if err != nil || b.Extras(&status) != nil {
					return err
				}
				set(status.State != batteryapi.StateDischarging)
			}
			return nil
		},
	}
}
