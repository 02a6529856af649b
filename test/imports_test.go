package test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
)

// Imports point one way. Each rule holds for indirect imports too.
var importRules = []struct{ from, to, reason string }{
	{`^pkg/hal`, `^(api|pkg/(ipc|system|services|channel))`, "the HAL knows no IPC and no service"},
	{`^pkg/services/`, `^pkg/services/`, "a service reaches another only through api/"},
	{`^pkg/services/`, `^pkg/hal`, "a service reaches hardware only through a daemon"},
	{`^(api|pkg/(system|app$|ipc|hsm|channel))`, `^pkg/(services|hal)`, "what an app imports pulls in no service and no HAL"},
	{`^api/`, `^pkg/system`, "managers are built on the stubs, not the stubs on managers"},
	{`^(cmd/|examples/)`, `^(pkg/hal|internal/pid1)/.*sim$`, "no device binary links a simulator"},
	{`^cmd/`, `^(test|internal/(ipctest|nettest|apptable/waketest|rsn/rsntest|testtool)|pkg/services/servicetest)`, "no binary links test code"},
	{`^cmd/init$`, `^(pkg/(services|hal)|internal/(image|cli|mains))`, "process 1 stays small"},
	{`^cmd/daemons$`, `^internal/pid1`, "that has gokrazy, which would wake each daemon every second"},
}

func TestImportDirection(t *testing.T) {
	t.Parallel()
	list := testtool.Command(t, "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"/...")
	list.Env = append(list.Env, "GOOS=linux", "GOARCH=arm64")
	out, err := list.Output()
	require.NoError(t, err)
	for _, rule := range importRules {
		from, to, checked := regexp.MustCompile(rule.from), regexp.MustCompile(rule.to), 0
		for line := range strings.Lines(string(out)) {
			packages := strings.Fields(line)
			importer := strings.TrimPrefix(packages[0], module+"/")
			if !from.MatchString(importer) {
				continue
			}
			checked++
			for _, dependency := range packages[1:] {
				if name, ours := strings.CutPrefix(dependency, module+"/"); ours && to.MatchString(name) {
					t.Errorf("%s imports %s, but %s", importer, name, rule.reason)
				}
			}
		}
		require.Positive(t, checked, "no package matches %s", rule.from)
	}
}
