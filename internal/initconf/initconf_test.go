package initconf

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/manifest"
	"github.com/rubus-os/rubus/internal/textfile"
)

// parse reads a file with the processes a and b. The lines of b begin at line 8.
func parse(a, b string) (*Config, error) {
	return Parse(textfile.File{Name: "init.toml", Text: "[[process]]\nname = \"a\"\nuid = 1\nnotify = true\n" + a + "\n[[process]]\nname = \"b\"\n" + b})
}

func TestMistakesNameFileLineAndCause(t *testing.T) {
	for _, test := range []struct{ a, b, want string }{
		{`needs = [`, "uid = 2", "init.toml:6: "},
		{`command = “/user/a”`, "uid = 2", `the line has a curly quote`},
		{`need = ["b"]`, "uid = 2", `init.toml:5: unknown key "need" (did you mean "needs"?)`},
		{`needs = "b"`, "uid = 2", `init.toml:5: needs must be a list in [ ], each text in quotes`},
		{`uid = 3`, "uid = 2", "init.toml:5: key uid is already defined"},
		{`needs = ["netwrok"]`, "uid = 2", `init.toml:5: "a" waits for "netwrok", which is neither a process nor a condition (did you mean "network"?)`},
		{`needs = ["b"]`, "uid = 2\nafter = [\"a\"]", "init.toml:9: circular need: a -> b -> a"},
		{`needs = ["a"]`, "uid = 2", "init.toml:5: circular need: a -> a"},
		{`needs = ["b"]`, "uid = 2", `init.toml:5: "a" waits for "b", which never says that it is ready`},
		{`needs = ["b"]`, "uid = 2\napp = true", `init.toml:5: "a" waits for the app "b"`},
		{`after = ["clock"]`, "uid = 2", `init.toml:5: "clock" is a condition, and belongs in needs`},
		{``, "", `init.toml:7: process "b" has no uid`},
		{``, "uid = 1", `init.toml:8: uid 1 already belongs to "a"`},
		{``, "uid = 2\n[[process]]\nname = \"a\"\nuid = 3", `init.toml:10: process "a" is already on line 2`},
		{``, "uid = 2\n[[process]]\nname = \"../x\"", `init.toml:10: name "../x" must be`},
		{``, "uid = 2\n[[process]]\nname = \"system\"", `init.toml:10: name "system" is reserved`},
		{`capabilities = ["net_admn"]`, "uid = 2", `init.toml:5: unknown capability "net_admn" (did you mean "net_admin"?)`},
		{`memory_limit = "64"`, "uid = 2", `init.toml:5: memory_limit "64" must be`},
		{`stop_grace = "1h"`, "uid = 2", `init.toml:5: stop_grace "1h" must be a time like "30s", of at most 2m0s`},
		{`devices = ["/dev/../etc/*"]`, "uid = 2", `init.toml:5: device "/dev/../etc/*" must be`},
		{``, "uid = 2\n[trial]\ntimeout = \"20s\"", `init.toml:10: timeout must be at least twice steady`},
		{`lazy = true`, "uid = 2", `init.toml:5: a lazy service needs provides`},
		{`provides = ["x.y"]`, "uid = 2\nprovides = [\"x.y\"]", `init.toml:9: "a" already provides x.y`},
	} {
		_, err := parse(test.a, test.b)
		require.ErrorContains(t, err, test.want)
	}
}

func TestCheckImage(t *testing.T) {
	config, err := parse(`permissions = ["sensor", "com.example.own"]`, "uid = 2")
	require.NoError(t, err)
	require.EqualError(t, config.CheckImage(func(string) bool { return true }, []string{"sensors"}),
		`init.toml:5: unknown permission "sensor" (did you mean "sensors"?)`)
	require.EqualError(t, config.CheckImage(func(path string) bool { return path == "/user/a" }, []string{"sensor"}),
		"init.toml:6: /user/b is not in the image; add its package to config.json")
}

func TestValuesAndPlainPrograms(t *testing.T) {
	config, err := parse(`args = ["-x"]`, "uid = 2\ncommand = \"/user/a\"\nmemory_limit = \"1GiB\"\ncapabilities = [\"CAP_NET_RAW\", \"checkpoint_restore\"]")
	require.NoError(t, err)
	all := config.WithPrograms([]manifest.Program{
		{Path: "/user/init"}, {Path: "/user/a", Flags: []string{"-y"}},
		{Path: "/gokrazy/b"}, {Path: "/user/legacy", DontStart: true, Needs: []string{Clock}},
	})
	require.Len(t, all, 4)
	require.Equal(t, []string{"/user/a", "-x", "-y"}, all[0].CommandLine())
	require.Equal(t, time.Minute, all[0].ReadyTimeout)
	require.EqualValues(t, 1<<30, all[1].MemoryLimit)
	require.EqualValues(t, 1<<unix.CAP_NET_RAW|1<<unix.CAP_CHECKPOINT_RESTORE, all[1].Capabilities)
	require.Equal(t, "b_", all[2].Name)
	require.False(t, all[2].App)
	require.Equal(t, Process{
		Name: "legacy", Command: "/user/legacy", Capabilities: AllCapabilities, Needs: []string{Clock}, After: []string{"a"},
		StopGrace: defaultStopGrace, Disabled: true, App: true, Plain: true,
	}, all[3])
	require.Len(t, capabilityNames, CapabilityCount)
}

// FuzzParse holds that an error always names the file, and that every process
// of an accepted file can start.
func FuzzParse(f *testing.F) {
	shipped, err := os.ReadFile("../../boot/init.toml")
	require.NoError(f, err)
	f.Add(shipped)
	f.Add([]byte(`process = [{name="a",uid=1,oneshot=true,needs=["b"]},{name="b",uid=2,notify=true,after=[]}]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var config *Config
		file, err := textfile.Decode("init.toml", data)
		if err == nil {
			config, err = Parse(file)
		}
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "init.toml:"), "%v", err)
			return
		}
		started := map[string]bool{}
		for range config.Processes {
			for _, p := range config.Processes {
				free := true
				for _, e := range p.edges() {
					free = free && started[e.name]
				}
				if free {
					started[p.Name] = true
				}
			}
		}
		require.Len(t, started, len(config.Processes))
	})
}
