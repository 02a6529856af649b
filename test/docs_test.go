package test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api"
	"github.com/rubus-os/rubus/internal/testtool"
)

// codeIn returns the code blocks of a page.
func codeIn(t *testing.T, page string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```\\w*\n(.*?)```").FindAllStringSubmatch(read(t, checkout, page), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func words(text string) string { return strings.Join(strings.Fields(text), " ") }

// The three steps of docs/services.md, done as it says.
func TestAddingAService(t *testing.T) {
	t.Parallel()
	steps := codeIn(t, "docs/services.md")
	require.Equal(t, words(read(t, checkout, "examples/greeting/greetingapi/io.rubus.Greeting.varlink")), words(steps[0]))
	require.Contains(t, words(read(t, checkout, "examples/greeting/greeting.go")), words(steps[1]))

	i := newInstance(t)
	main := filepath.Join(checkout, "internal/mains/systemserver/main.go")
	write(t, filepath.Join(i.dir, "main.go.txt"), strings.NewReplacer(
		"import (\n", "import (\n\""+module+"/examples/greeting\"\n",
		"entries := []systemserver.Entry{\n", "entries := []systemserver.Entry{\n"+steps[2],
	).Replace(read(t, main)))
	write(t, filepath.Join(i.dir, "overlay.json"), toJSON(t, map[string]map[string]string{"Replace": {main: filepath.Join(i.dir, "main.go.txt")}}))
	i.config.Environment = []string{"GOFLAGS=-overlay=overlay.json"}

	s := startSession(t, testtool.Command(t, tool, "sim", "-c", i.save(t)))
	defer s.interrupt()
	d := device{s.client, t}
	require.JSONEq(t, `{"text": "Hello, statusd"}`, d.rubus("call", "io.rubus.Greeting.Greet"))
	require.Equal(t, "greeting:\n  greeted: 1\n", d.rubus("dump", "greeting"))
}

func TestDocsAgreeWithTheCode(t *testing.T) {
	t.Parallel()
	require.Contains(t, words(read(t, checkout, "examples/thermometer/main.go")), words(codeIn(t, "README.md")[1]))
	for _, permission := range api.Permissions() {
		require.Contains(t, read(t, checkout, "docs/ipc.md"), "`"+permission+"`")
	}
	pages, err := filepath.Glob(filepath.Join(checkout, "docs/*.md"))
	require.NoError(t, err)
	for _, page := range append(pages, filepath.Join(checkout, "README.md")) {
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(read(t, page), -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(page), link[1]))
			require.NoError(t, err, "a link in %s", page)
		}
	}
}
