package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"
	_ "time/tzdata" // as on a device

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/secrets"
)

// home gives the tool a config.json for the hostname "rubus", and a password for each of some hosts.
func home(t *testing.T, hosts ...string) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("HOME", dir)
	t.Setenv("XDG_CONFIG_HOME", dir)
	t.Setenv(secrets.PasswordVariable, "")
	const config = `{"Hostname": "rubus", "KernelExtraArgs": ["init=/user/init"]}`
	require.NoError(t, os.WriteFile("config.json", []byte(config), 0o600))
	configDir, err := os.UserConfigDir()
	require.NoError(t, err)
	for _, host := range hosts {
		folder := filepath.Join(configDir, "gokrazy/hosts", host)
		require.NoError(t, os.MkdirAll(folder, 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(folder, "http-password.txt"), []byte("secret-of-"+host), 0o600))
	}
}

func said(device, line string) (text string, status int) {
	var out strings.Builder
	status = Main(append(strings.Fields(line), "--device", device), nil, &out, &out)
	return out.String(), status
}

func TestARefusedPasswordNamesItsRemedy(t *testing.T) {
	home(t, "rubus", "localhost", "shed")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret-of-localhost" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		fmt.Fprint(w, "{}")
	}))
	defer server.Close()
	byName := strings.Replace(server.URL, "127.0.0.1", "localhost", 1)

	text, _ := said(server.URL, "status")
	require.Regexp(t, `(?s)that of the hostname "rubus", from .*--hostname.*the password of localhost, shed`, text)
	require.NotContains(t, text, "secret-of")
	text, _ = said(byName, "status")
	require.Contains(t, text, "add --hostname localhost")
	text, status := said(byName, "status --hostname localhost")
	require.Zero(t, status, text)
	text, _ = said(byName, "status --hostname barn")
	require.Contains(t, text, `this computer has none for the hostname "barn"`)
	t.Setenv(secrets.PasswordVariable, "other")
	text, _ = said(byName, "status")
	require.Contains(t, text, "it came from $RUBUS_PASSWORD")
}

func TestAFailedConnectionNamesItsRemedy(t *testing.T) {
	home(t, "rubus")
	page := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(http.StatusNotFound)
	})
	plain, secure, gone := httptest.NewServer(page), httptest.NewUnstartedServer(page), httptest.NewServer(page)
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer plain.Close()
	defer secure.Close()
	moved := httptest.NewServer(http.RedirectHandler(secure.URL, http.StatusFound))
	defer moved.Close()
	gone.Close()
	for device, want := range map[string]string{
		plain.URL:  "is not a Rubus device",
		secure.URL: "does not have its certificate: if it was built with --hostname",
		moved.URL:  ", and this computer does not have its certificate",
		gone.URL:   "it may still be booting",

		strings.Replace(plain.URL, "http", "https", 1):  "name it with http://",
		strings.Replace(secure.URL, "https", "http", 1): "name it with https://",
	} {
		text, status := said(device, "status")
		require.NotZero(t, status)
		require.Contains(t, text, want)
	}
	target, err := parseTarget("fe80::1%eth0", secrets.Access{})
	require.NoError(t, err)
	require.Equal(t, "http://[fe80::1%25eth0]", target.URL)
}

// test/names_test.go has the names that the simulator has.
func TestAMistypedVolume(t *testing.T) {
	home(t, "rubus")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if path.Ext(r.URL.Path) == ".List" {
			fmt.Fprint(w, `{"volumes": [{"id": "1A2B-3C4D"}]}`)
			return
		}
		w.WriteHeader(http.StatusNotFound)
		failure := overview.CallError{Name: "io.rubus.Mount.NoSuchVolume", Message: "no such volume"}
		failure.Parameters, _ = io.ReadAll(r.Body)
		_ = json.NewEncoder(w).Encode(failure)
	}))
	defer server.Close()
	text, status := said(server.URL, "storage eject 1a2b3c4d")
	require.Equal(t, exitFailed, status)
	require.Contains(t, text, `no volume has that name: "1a2b3c4d" (did you mean "1A2B-3C4D"?); "rubus storage" lists`)
}

func TestSuggestedZonesExist(t *testing.T) {
	for zone := range strings.FieldsSeq(zoneNames) {
		_, err := time.LoadLocation(zone)
		require.NoError(t, err)
	}
}
