// Package test checks Rubus as a whole: the tool, the card, the simulator and
// the booted image. With -short it leaves out the virtual machines.
package test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/secrets"
	"github.com/rubus-os/rubus/internal/testtool"
)

const (
	module   = "github.com/rubus-os/rubus"
	password = "the tests' password"
)

var (
	checkout string // the root of the repository
	work     string // a directory for all tests
	tool     string // the rubus binary

	atExitMu sync.Mutex
	atExit   []func()
)

func TestMain(m *testing.M) {
	code, err := run(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(code)
}

func run(m *testing.M) (code int, err error) {
	if checkout, err = filepath.Abs(".."); err != nil {
		return 1, err
	}
	if work, err = os.MkdirTemp("", "rubus-test-"); err != nil {
		return 1, err
	}
	defer os.RemoveAll(work)
	if err := os.Chmod(work, 0o755); err != nil { // the simulator runs as another user
		return 1, err
	}
	tool = filepath.Join(work, "rubus")
	if out, err := exec.Command("go", "build", "-o", tool, module+"/cmd/rubus").CombinedOutput(); err != nil {
		return 1, fmt.Errorf("building the tool: %w\n%s", err, out)
	}
	// Nothing goes to the user's gok directory, and no command to a device of theirs.
	// Go's own settings are in the same directory, and must stay in effect.
	goEnv, _ := exec.Command("go", "env", "GOENV").Output()
	for name, value := range map[string]string{
		"GOENV": strings.TrimSpace(string(goEnv)), "XDG_CONFIG_HOME": filepath.Join(work, "config"),
		secrets.PasswordVariable: password, "RUBUS_DEVICE": "127.0.0.1:1",
	} {
		if err := os.Setenv(name, value); err != nil {
			return 1, err
		}
	}
	defer func() {
		for _, stop := range atExit {
			stop()
		}
	}()
	return m.Run(), nil
}

// shared returns a function that makes something for the first test that asks,
// and gives the same to all the others.
func shared[T any](build func(t *testing.T) T) func(t *testing.T) T {
	var once sync.Once
	var value T
	built := false
	return func(t *testing.T) T {
		t.Helper()
		once.Do(func() { value, built = build(t), true })
		require.True(t, built, "what this test shares with others could not be made")
		return value
	}
}

func stopAtExit(stop func()) {
	atExitMu.Lock()
	defer atExitMu.Unlock()
	atExit = append(atExit, stop)
}

func read(t testing.TB, elem ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(elem...))
	require.NoError(t, err)
	return string(content)
}

func write(t testing.TB, path, content string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
}

// rubus runs the tool, and returns all that it printed and its exit status.
func rubus(t testing.TB, args ...string) (string, int) {
	t.Helper()
	cmd := testtool.Command(t, tool, args...)
	out, err := cmd.CombinedOutput()
	require.NotNil(t, cmd.ProcessState, err)
	return string(out), cmd.ProcessState.ExitCode()
}

// startTool runs the tool in the background. The result waits for it to end, and returns all that it printed.
func startTool(t *testing.T, args ...string) (wait func() string) {
	var out strings.Builder
	cmd := exec.CommandContext(t.Context(), tool, args...)
	cmd.Stdout, cmd.Stderr = &out, &out
	require.NoError(t, cmd.Start())
	return func() string {
		_ = cmd.Wait() // what it printed tells
		return out.String()
	}
}

// An instance is a directory outside the checkout, with a config.json and a
// go.mod that depends on Rubus as the README says.
type instance struct {
	dir      string
	config   *config.Config
	initTOML string
	wiring   string
}

func newInstance(t testing.TB) *instance {
	dir, err := os.MkdirTemp(work, "instance-")
	require.NoError(t, err)
	require.NoError(t, os.Chmod(dir, 0o755))
	requirements := strings.Replace(read(t, checkout, "go.mod"), "module "+module, "module example.com/instance", 1)
	write(t, filepath.Join(dir, "go.mod"), fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", requirements, module, checkout))
	write(t, filepath.Join(dir, "go.sum"), read(t, checkout, "go.sum"))
	cfg, err := config.Load(filepath.Join(checkout, "config.json"))
	require.NoError(t, err)
	return &instance{dir, cfg, read(t, checkout, "boot/init.toml"), read(t, checkout, "boot/board.toml")}
}

// withProbe adds the tests' own programs.
func (i *instance) withProbe(t testing.TB) *instance {
	i.config.Packages = append(i.config.Packages, module+"/test/probe", module+"/test/legacy")
	i.config.PackageConfig[module+"/test/legacy"] = config.PackageConfig{
		CommandLineFlags: []string{"-flag", "a b"}, Environment: []string{"GREETING=hello"}, DontStart: true, WaitForClock: true,
		ExtraFileContents: map[string]string{"/etc/legacy.conf": "extra"},
	}
	i.initTOML += read(t, checkout, "test/probe/init.toml")
	return i
}

// save writes the instance's files, and returns the path of config.json.
func (i *instance) save(t testing.TB) string {
	text, err := json.MarshalIndent(i.config, "", "  ")
	require.NoError(t, err)
	write(t, filepath.Join(i.dir, "config.json"), string(text))
	write(t, filepath.Join(i.dir, "boot/init.toml"), i.initTOML)
	write(t, filepath.Join(i.dir, "boot/board.toml"), i.wiring)
	return filepath.Join(i.dir, "config.json")
}

// image builds the instance, and returns the path of its card.
func (i *instance) image(t testing.TB) string {
	testtool.Run(t, tool, "image", "-c", i.save(t))
	return filepath.Join(i.dir, "build", "rubus.img")
}

// shippedImage is the card that the checkout's config.json describes.
var shippedImage = shared(func(t *testing.T) string { return newInstance(t).image(t) })

// probeImage is that card with the tests' programs, the tool, and one of gokrazy's own programs.
var probeImage = shared(func(t *testing.T) string {
	i := newInstance(t).withProbe(t)
	i.wiring = virtWiring
	i.config.KernelExtraArgs = append(i.config.KernelExtraArgs, "brcmfmac.debug=2")
	i.config.GokrazyPackages = new(append(i.config.SystemPackages(), "github.com/gokrazy/gokrazy/cmd/randomd"))
	i.config.Packages = append(i.config.Packages, module+"/cmd/rubus")
	i.config.PackageConfig[module+"/cmd/rubus"] = config.PackageConfig{DontStart: true}
	testtool.Run(t, tool, "wifi", "firmware", "-c", i.save(t), "--wifi-firmware", madeFirmware(t, "no rules", "no signature"))
	return i.image(t)
})
