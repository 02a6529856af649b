// Package secrets finds a device's password and TLS certificate where gok keeps
// them, so that both tools can reach the same device.
package secrets

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/textfile"
)

// PasswordVariable holds a password that wins over every other.
const PasswordVariable = "RUBUS_PASSWORD"

const passwordFile = "http-password.txt"

// Access is how a device lets people in.
type Access struct {
	// Password is empty with NoPassword. Source says where it is kept.
	Password, Source    string
	HTTPPort, HTTPSPort string
	// CertPEM and KeyPEM are empty without TLS.
	CertPEM, KeyPEM string
}

// Find returns what is already known of a device.
func Find(cfg *config.Config) (Access, error) { return load(cfg, false) }

// Ensure also makes a password, and a certificate that is asked for, if there is none yet.
func Ensure(cfg *config.Config) (Access, error) { return load(cfg, true) }

func load(cfg *config.Config, create bool) (Access, error) {
	store := storeFor(cfg.Hostname)
	storedPort, _, err := store.read("http-port.txt")
	if err != nil {
		return Access{}, err
	}
	access := Access{HTTPPort: cmp.Or(cfg.Update.HTTPPort, storedPort, "80"), HTTPSPort: cmp.Or(cfg.Update.HTTPSPort, "443")}
	if !cfg.Update.NoPassword {
		if access.Password, access.Source, err = password(cfg, store, create); err != nil {
			return Access{}, err
		}
	}
	access.CertPEM, access.KeyPEM, err = certificate(cfg, store, create)
	return access, err
}

func password(cfg *config.Config, store store, create bool) (password, source string, err error) {
	switch {
	case os.Getenv(PasswordVariable) != "":
		password, source = os.Getenv(PasswordVariable), "$"+PasswordVariable
	case cfg.Update.HTTPPassword != "":
		password, source = cfg.Update.HTTPPassword, "HTTPPassword at "+cfg.At("Update", "HTTPPassword").String()
	default:
		password, source, err = store.read(passwordFile)
	}
	if err == nil && source == "" && create {
		password, source = strings.ToLower(rand.Text()), filepath.Join(store.host, passwordFile)
		return password, source, store.write(passwordFile, password)
	}
	// The device trims what it reads.
	if source != "" && err == nil && (password == "" || password != strings.TrimSpace(password) || strings.ContainsAny(password, "\r\n")) {
		err = fmt.Errorf("the password in %s must be one line, not empty, with no space at either end", source)
	}
	return password, source, err
}

// Hosts returns the hostnames that have a password of their own on this computer.
func Hosts() (hosts []string) {
	s := storeFor("")
	if s.err != nil {
		return nil
	}
	entries, _ := os.ReadDir(s.host) // then there are none
	for _, entry := range entries {
		if _, err := os.Stat(filepath.Join(s.host, entry.Name(), passwordFile)); err == nil {
			hosts = append(hosts, entry.Name())
		}
	}
	return hosts
}

// A store is gok's configuration directory, as it applies to one host.
type store struct {
	shared, host string
	err          error // there is no such directory for this user
}

func storeFor(hostname string) store {
	dir, err := os.UserConfigDir()
	shared := filepath.Join(dir, "gokrazy")
	return store{shared, filepath.Join(shared, "hosts", hostname), err}
}

// read returns the host's file, or else the one for all hosts. Without either, path is empty.
func (s store) read(name string) (text, path string, err error) {
	if s.err != nil {
		return "", "", nil //nolint:nilerr // with no directory, nothing is stored
	}
	for _, dir := range []string{s.host, s.shared} {
		if file, err := textfile.Read(filepath.Join(dir, name)); !errors.Is(err, fs.ErrNotExist) {
			return strings.TrimSpace(file.Text), file.Name, err
		}
	}
	return "", "", nil
}

func (s store) write(name, text string) error {
	if s.err != nil {
		return fmt.Errorf("there is no place to keep %s: %w", name, s.err)
	}
	if err := os.MkdirAll(s.host, 0o700); err != nil {
		return err
	}
	return durable.WriteFile(filepath.Join(s.host, name), []byte(text), 0o600)
}

// Endpoint returns the scheme and the port on which the device serves its page.
func (a Access) Endpoint() (scheme, port string) {
	if a.CertPEM != "" {
		return "https", a.HTTPSPort
	}
	return "http", a.HTTPPort
}
