package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/image"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/secrets"
)

const deviceVariable = "RUBUS_DEVICE"

// onDevice makes the action of a command that works on a device.
func (t *tool) onDevice(action func(ctx context.Context, device *remote.Device, args []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		target, err := t.target()
		if err != nil {
			return err
		}
		ctx, device := command.Context(), remote.New(target)
		return withNearest(ctx, device, args, device.WithAdvice(action(ctx, device, args)))
	}
}

// target is the one place that decides which device is meant.
func (t *tool) target() (remote.Target, error) {
	named := cmp.Or(t.deviceFlag, os.Getenv(deviceVariable))
	running, isRunning := t.running()
	if named == "" && t.hostname == "" && isRunning {
		return running, nil
	}
	// One prebuilt system serves any number of devices, each with its own password.
	if host := hostnameIn(named); t.hostname == "" && image.IsPrebuilt(filepath.Dir(t.configFile)) && net.ParseIP(host) == nil && host != "localhost" {
		t.hostname = host
	}
	cfg, err := t.config()
	if errors.Is(err, fs.ErrNotExist) && named+t.hostname != "" {
		cfg = new(config.Config)
		if cfg.Hostname, err = hostnameIn(named), nil; t.hostname != "" {
			err = cfg.Rename(t.hostname)
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return remote.Target{}, fmt.Errorf(`%w; or name a device with --device, or start one with "rubus vm" or "rubus sim"`, err)
	} else if err != nil {
		return remote.Target{}, err
	}
	access, err := secrets.Find(cfg)
	if err != nil {
		return remote.Target{}, err
	}
	target, err := parseTarget(cmp.Or(named, cfg.Update.Hostname, cfg.Hostname), access)
	if isRunning && os.Getenv(secrets.PasswordVariable) == "" && target.URL == running.URL && target.Password == access.Password {
		return running, nil
	}
	if target.Password == access.Password { // and not one in the URL
		target.PasswordAdvice = passwordAdvice(cfg.Hostname, hostnameIn(target.URL), access)
	}
	return target, err
}

// maxHostsShown keeps the advice short on a computer that has built many devices.
const maxHostsShown = 8

// passwordAdvice says whose password was tried at a host. No other is: each would be given away to that host.
func passwordAdvice(hostname, host string, access secrets.Access) string {
	const variable = "$" + secrets.PasswordVariable
	if access.Source == variable {
		return fmt.Sprintf("it came from %s, so correct that, or unset it and give --hostname", variable)
	}
	advice := fmt.Sprintf("it is that of the hostname %q, from %s", hostname, access.Source)
	if access.Source == "" {
		advice = fmt.Sprintf("this computer has none for the hostname %q", hostname)
	}
	others := slices.DeleteFunc(secrets.Hosts(), func(other string) bool { return other == hostname })
	if slices.Contains(others, host) {
		return fmt.Sprintf("%s.\nFor that of %s, add --hostname %[2]s", advice, host)
	}
	advice += fmt.Sprintf(".\nIf the device was built with --hostname, give the same here; or set %s", variable)
	if len(others) > 0 && len(others) <= maxHostsShown {
		advice += ". This computer also has the password of " + strings.Join(others, ", ")
	}
	return advice
}

func hostnameIn(named string) string {
	target, _ := parseTarget(named, secrets.Access{}) // the caller reports a bad name
	address, _ := url.Parse(target.URL)
	return strings.TrimSuffix(address.Hostname(), ".local")
}

// parseTarget reads a host, host:port or URL. What it lacks comes from access.
func parseTarget(named string, access secrets.Access) (remote.Target, error) {
	scheme, port := access.Endpoint()
	withoutZone, _, _ := strings.Cut(named, "%")
	switch {
	case strings.Contains(named, "://"):
		port = ""
	case net.ParseIP(withoutZone) != nil && strings.Contains(named, ":"):
		named = scheme + "://[" + strings.Replace(named, "%", "%25", 1) + "]"
	default:
		named = scheme + "://" + named
	}
	address, err := url.Parse(named)
	if err != nil || address.Host == "" || (address.Scheme != "http" && address.Scheme != "https") {
		// Not quoted, since it may hold a password.
		return remote.Target{}, errors.New("the device must be given as a host, host:port, or an http or https URL")
	}
	if address.Port() == "" && port != "" && port != map[string]string{"http": "80", "https": "443"}[scheme] {
		address.Host = net.JoinHostPort(address.Hostname(), port)
	}
	password, _ := address.User.Password()
	return remote.Target{URL: (&url.URL{Scheme: address.Scheme, Host: address.Host}).String(), Password: cmp.Or(password, access.Password), CertPEM: access.CertPEM}, nil
}

// runningFile names the virtual machine or simulator of this instance, or with no instance the user's
// first. It counts only while it is locked, so one that a crash left behind does not.
func (t *tool) runningFile() string {
	if _, err := os.Stat(t.configFile); err != nil {
		return userFile(runningName)
	}
	return filepath.Join(t.buildDir(), runningName)
}

const runningName = "running.json"

func (t *tool) running() (target remote.Target, ok bool) {
	file, err := os.Open(t.runningFile())
	if err != nil {
		return target, false
	}
	defer file.Close()
	locked := unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB) != nil
	return target, locked && json.NewDecoder(file).Decode(&target) == nil
}

// announce makes target the default device, until what it returns is called. It
// says how to reach the device if it cannot, as when another is the default.
func (t *tool) announce(target remote.Target) (withdraw func()) {
	files := []*os.File{note(t.runningFile(), target), note(userFile(runningName), target)}
	if files[0] == nil {
		fmt.Fprintf(t.log, "Other rubus commands reach this one with --device %s\n", target.URL)
	}
	return func() {
		for _, file := range files { // nil refuses both
			_ = file.Truncate(0)
			_ = file.Close()
		}
	}
}

// note returns the file, locked, or nil if another has it.
func note(path string, target remote.Target) *os.File {
	_ = os.MkdirAll(filepath.Dir(path), 0o755) // then the open fails
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil
	}
	if unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil || file.Truncate(0) != nil || json.NewEncoder(file).Encode(target) != nil {
		_ = file.Close()
		return nil
	}
	return file
}
