package appconf

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/textfile"
)

const head = "name = 'a'\nversion = '1.0+x'\n"

func parse(text string) (Manifest, error) { return Parse(textfile.File{Name: "app.toml", Text: text}) }

func TestDefaults(t *testing.T) {
	m, err := parse(head + "permissions = ['sensors', 'network', 'sensors', 'com.example.x']\n[[service]]\nname = 's'")
	require.NoError(t, err)
	require.Equal(t, []string{"com.example.x", "network", "sensors"}, m.Permissions)
	require.Equal(t, []Service{{Name: "s", Restart: Sticky}}, m.Services)
	require.Equal(t, []int64{64 << 20, 128, 100}, []int64{m.MemoryLimit, m.Limits.Tasks, m.Limits.CPUWeight})
}

func TestDescriptorsGrowWithTheMemory(t *testing.T) {
	for limits, want := range map[string]int64{
		"": 4096, "memory = '8MiB'": 4096, "memory = '256MiB'": 16384, "memory = '4GiB'": 65536,
		"memory = '4GiB'\nfiles = 100": 100,
	} {
		m, err := parse(head + "[limits]\n" + limits)
		require.NoError(t, err)
		require.Equal(t, want, m.Limits.Files, limits)
	}
}

func TestMistakesNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                                    ": an app needs a name",
		"name = '../x'":                                       ":1: an app needs a name",
		"name = 'root'":                                       `:1: the name "root" is reserved`,
		"name = 'a'\nversion = 1.0":                           ":2: version must be",
		head + "permission = ['gpio']":                        `:3: unknown key "permission" (did you mean "permissions"?)`,
		head + "[limits]\npermissions = []":                   `:4: the key "permissions" does not belong in [limits]`,
		head + "permissions = ['*']":                          `:3: unknown permission "*"`,
		head + "permissions = ['define-apps']":                ":3: the permission \"define-apps\" is for the system alone",
		head + "wake_on = ['boot']":                           `:3: "boot" must be a name like`,
		head + "provides = ['IO.rubus.Sensor']":               ":3: \"IO.rubus.Sensor\" must be",
		head + "provides = ['com.example.*']":                 ":3: \"com.example.*\" must be",
		head + "devices = ['/dev/../etc/x']":                  ":3: \"/dev/../etc/x\" must be a path",
		head + "service = 's'":                                ":3: service must be written as [[service]]",
		head + "[[service]]\nname='s'\nrestart='always'":      ":5: restart is",
		head + "[[service]]\nname='s'\npermission='a.b'":      ":5: a permission is for other programs",
		head + "[[service]]\nname='s'\n[[service]]\nname='s'": `:6: the service "s" is there twice`,
		head + "[limits]\nmemory = '64MB'":                    ":4: memory must be a whole number of MiB",
		head + "[limits]\nfiles = 3":                          ":4: files is from",
		head + "[limits]\ntasks = -1":                         ":4: tasks is from",
	} {
		_, err := parse(text)
		require.ErrorContains(t, err, "app.toml"+want)
	}
}

func TestExamplesAreRight(t *testing.T) {
	files, err := filepath.Glob("../../examples/*/" + FileName)
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		m, err := Read(file)
		require.NoError(t, err)
		require.Equal(t, filepath.Base(filepath.Dir(file)), m.Name)
	}
}

func FuzzManifest(f *testing.F) {
	f.Add(head + "permissions = ['gpio']\ndevices = ['/dev/x']\n[[service]]\nname = 's'\n[limits]\nmemory = '8MiB'")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := parse(text); err == nil {
			require.True(t, filepath.IsLocal(m.Name) && filepath.Base(m.Name) == m.Name && m.MemoryLimit > 0)
			require.NotContains(t, m.Permissions, "*")
		}
	})
}
