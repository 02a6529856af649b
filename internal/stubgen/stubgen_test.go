package stubgen

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGeneratedCodeIsCurrent(t *testing.T) {
	stubs, err := Tree("../..")
	require.NoError(t, err)
	require.NotEmpty(t, stubs)
	stubs["../../docs/reference.md"], err = Reference(os.DirFS("../../api"))
	require.NoError(t, err)
	for path, want := range stubs {
		got, err := os.ReadFile(path)
		require.NoError(t, err, `run "make generate"`)
		require.Equal(t, string(want), string(got), `%s is stale; run "make generate"`, path)
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	const head = "# Doc.\ninterface com.example.T\n\n"
	for body, want := range map[string]string{
		"# Doc.\nmethod A() -> ()\n":                                         "t.varlink:5: method A declares no @permission",
		"method A() -> ()\n":                                                 "t.varlink:4: a comment must say what this is",
		"# Doc.\n# @permision x\nmethod A() -> ()\n":                         "t.varlink:6: unknown tag @permision",
		"# Doc.\n# @permission x\nmethod A(n: int) -> ()\n":                  "t.varlink:6: field n of A needs its own line and a comment",
		"# Doc.\n# @permission x\nmethod A(\n  # N.\n  n: []Gone\n) -> ()\n": "t.varlink:6: field n of A has the unknown type Gone",
		"# Doc.\n# @permission x\nmethod A(\n  # N.\n  n: (a, b)\n) -> ()\n": "t.varlink:6: field n of A needs a named type",
		"# Doc.\n# @permission x\n# @oneway\n# @stream\nmethod A() -> ()\n":  "t.varlink:8: method A is @oneway, so it can have no reply",
	} {
		_, err := Parse("t.varlink", head+body)
		require.EqualError(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("# Doc.\n#\ninterface com.example.T\n# E.\ntype E (\n  # A.\n  a,\n  # B.\n  b\n)\n# Doc.\n# @permission x\nmethod A(\n  # N.\n  n: ?[]E\n) -> ()\n# Bad.\nerror Bad ()\n")
	f.Fuzz(func(t *testing.T, text string) {
		if iface, err := Parse("t.varlink", text); err == nil {
			source, err := iface.Generate("t")
			require.True(t, err != nil || len(source) > 0)
		}
	})
}
