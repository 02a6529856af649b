package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
)

const nobody = 65534

// giveToNobody makes cmd run in the instance as an ordinary user. Root's checkout
// and caches may be closed to others, so the user gets copies.
func (i *instance) giveToNobody(t *testing.T, cmd *exec.Cmd) {
	source := "//go:build tools\n\npackage tools\n"
	for _, pkg := range append(i.config.Packages, module+"/cmd/daemons") {
		source += fmt.Sprintf("import _ %q\n", pkg)
	}
	write(t, filepath.Join(i.dir, "tools.go"), source)
	cache := filepath.Join(i.dir, ".cache")
	i.copyCompiled(t, cache)
	testtool.Run(t, "go", "-C", i.dir, "mod", "vendor")
	testtool.Run(t, "chown", "-R", fmt.Sprint(nobody), i.dir)
	cmd.Env = append(cmd.Env, "HOME="+i.dir, "XDG_CONFIG_HOME="+i.dir, "GOCACHE="+cache, "GOPATH="+filepath.Join(i.dir, "go"), "GOENV=off")
	cmd.Dir, cmd.SysProcAttr = i.dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
}

// copyCompiled makes a build cache of the simulator's compiled packages and the
// index of our own cache. The go command compiles whatever it misses there.
func (i *instance) copyCompiled(t *testing.T, cache string) {
	list := testtool.Command(t, "go", "-C", i.dir, "list", "-deps", "-export", "-f", "{{.Export}}",
		"-trimpath", "-tags", "gokrazy,netgo,osusergo,rubussim", module+"/cmd/daemons", module+"/test/probe")
	list.Env = append(list.Env, i.config.Environment...)
	compiled, err := list.Output()
	require.NoError(t, err)
	ours := strings.TrimSpace(testtool.Run(t, "go", "env", "GOCACHE"))
	files, err := filepath.Glob(filepath.Join(ours, "*", "*-a"))
	require.NoError(t, err)
	for _, file := range append(files, strings.FieldsFunc(string(compiled), func(r rune) bool { return r == '\n' })...) {
		if content, err := os.ReadFile(file); err == nil { // another build may trim the cache
			write(t, filepath.Join(cache, strings.TrimPrefix(file, ours)), string(content))
		}
	}
}
