package cli

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"
)

// Each example is parsed as the command line that it is, but not run.
func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(command *cobra.Command) {
		if command.HasParent() {
			require.Contains(t, command.Example, "rubus ", command.CommandPath())
		}
		for line := range strings.Lines(command.Example) {
			_, line, _ = strings.Cut(line, "rubus ")
			named, rest, err := new(tool).commands().Find(strings.Fields(line))
			require.NoError(t, err, line)
			require.NoError(t, named.ParseFlags(rest), line)
		}
		for _, child := range command.Commands() {
			visit(child)
		}
	}
	visit(new(tool).commands())
}

func TestCompletion(t *testing.T) {
	for words, want := range map[string]string{"completion bash": "complete -o default", "__complete wifi j": "join", "__complete logs --bo": "--boot"} {
		var out strings.Builder
		require.Zero(t, Main(strings.Fields(words), nil, &out, &out), &out)
		require.Contains(t, out.String(), want)
	}
}

func TestWrongUsageSaysWhatWasMeant(t *testing.T) {
	for words, want := range map[string]string{"storage claer x": `"clear"`, "wifi jion x": `"join"`, "wifi join My s3cret": "in quotes"} {
		var out strings.Builder
		require.Equal(t, exitUsage, Main(strings.Fields(words), nil, &out, &out), &out)
		require.Contains(t, out.String(), want)
		require.NotContains(t, out.String(), "s3cret")
	}
}

func TestABackupIsNotSavedAsAFolder(t *testing.T) {
	dir := t.TempDir()
	require.ErrorContains(t, new(tool).saveBackup(t.Context(), nil, dir), "is a folder; name a file")
	require.NoFileExists(t, dir+".new")
}
