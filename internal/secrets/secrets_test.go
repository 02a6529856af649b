package secrets

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/config"
)

func gokDir(t *testing.T) string {
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	t.Setenv(PasswordVariable, "")
	return filepath.Join(os.Getenv("XDG_CONFIG_HOME"), "gokrazy")
}

func ensure(t *testing.T, cfg config.Config) Access {
	access, err := Ensure(&cfg)
	require.NoError(t, err)
	return access
}

func TestEachDeviceGetsItsOwnPasswordOnce(t *testing.T) {
	dir := gokDir(t)
	found, err := Find(&config.Config{Hostname: "shed"})
	require.NoError(t, err)
	require.Empty(t, found.Password)

	shed := ensure(t, config.Config{Hostname: "shed"})
	require.Len(t, shed.Password, 26)
	require.Equal(t, filepath.Join(dir, "hosts/shed/http-password.txt"), shed.Source)
	info, err := os.Stat(shed.Source)
	require.NoError(t, err)
	require.EqualValues(t, 0o600, info.Mode())
	require.Equal(t, shed, ensure(t, config.Config{Hostname: "shed"}))
	require.NotEqual(t, shed.Password, ensure(t, config.Config{Hostname: "barn"}).Password)
}

func TestWhichPasswordWins(t *testing.T) {
	dir := gokDir(t)
	require.NoError(t, os.MkdirAll(dir, 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "http-password.txt"), []byte("\ufefffrom gok\r\n"), 0o600))
	cfg := config.Config{Hostname: "shed"}
	require.Equal(t, "from gok", ensure(t, cfg).Password)
	cfg.Update.HTTPPassword = "from the config"
	require.Equal(t, "from the config", ensure(t, cfg).Password)
	t.Setenv(PasswordVariable, "from the environment")
	require.Equal(t, "from the environment", ensure(t, cfg).Password)

	t.Setenv(PasswordVariable, "hunter22 ")
	_, err := Ensure(&cfg)
	require.EqualError(t, err, "the password in $RUBUS_PASSWORD must be one line, not empty, with no space at either end")
}

func TestCertificateIsMadeOnceAndThenUsed(t *testing.T) {
	gokDir(t)
	with := func(useTLS string) Access {
		return ensure(t, config.Config{Hostname: "shed", Update: config.Update{UseTLS: useTLS}})
	}
	require.Empty(t, with("").CertPEM)
	made := with("self-signed")
	require.Contains(t, made.KeyPEM, "PRIVATE KEY")
	require.Equal(t, made.CertPEM, with("self-signed").CertPEM)
	require.Equal(t, made.CertPEM, with("").CertPEM)
	require.Empty(t, with("off").CertPEM)

	_, err := Ensure(&config.Config{Hostname: "shed", Update: config.Update{CertPEM: made.CertPEM, KeyPEM: "no key"}})
	require.ErrorContains(t, err, "the TLS certificate")

	other := ensure(t, config.Config{Hostname: "barn", Update: config.Update{UseTLS: "self-signed"}})
	binary := filepath.Join(t.TempDir(), "cert.der")
	require.NoError(t, os.WriteFile(binary, []byte{0x30, 0x82, 1, 2}, 0o600))
	for want, update := range map[string]config.Update{
		"are swapped":            {CertPEM: made.KeyPEM, KeyPEM: made.CertPEM},
		"to another certificate": {CertPEM: made.CertPEM, KeyPEM: other.KeyPEM},
		"with line breaks":       {CertPEM: strings.ReplaceAll(made.CertPEM, "\n", " "), KeyPEM: made.KeyPEM},
		"has a passphrase":       {CertPEM: made.CertPEM, KeyPEM: "-----BEGIN ENCRYPTED PRIVATE KEY-----\n"},
		"cert.der is not PEM":    {UseTLS: binary + "," + binary},
		"with no ~":              {UseTLS: "~/cert.pem,~/key.pem"},
	} {
		_, err := Ensure(&config.Config{Hostname: "shed", Update: update})
		require.ErrorContains(t, err, want)
	}
}
