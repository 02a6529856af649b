package image

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
)

func TestWhichProgramsAreJoined(t *testing.T) {
	joined := func(dir string) (paths []string) {
		cfg, err := config.Load(filepath.Join(dir, "config.json"))
		require.NoError(t, err)
		programs := []*program{
			{goPackage: goPackage{ImportPath: commands + "init"}, path: layout.InitProgram},
			{goPackage: goPackage{ImportPath: commands + "logd"}, path: "/user/logd"},
			{goPackage: goPackage{ImportPath: commands + "netd"}, path: "/user/netd", settings: config.PackageConfig{GoBuildTags: []string{"debug"}}},
			{goPackage: goPackage{ImportPath: "example.com/vold"}, path: "/user/vold"},
		}
		for _, p := range (toolchain{cfg, "arm64", gokrazyTags}).join(t.Context(), programs) {
			if p.joined || p.ImportPath == joinedPackage {
				paths = append(paths, p.path)
			}
		}
		return paths
	}
	require.Equal(t, []string{"/user/logd", layout.Daemons}, joined("../.."))

	lacking := t.TempDir()
	shipped, err := os.ReadFile("../../config.json")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(lacking, "config.json"), shipped, 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(lacking, "go.mod"), []byte("module example.com/lacking\n"), 0o644))
	require.Empty(t, joined(lacking))
}
