package web

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/overview"
)

func ask(handler http.Handler, method, path, password string, header ...string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	if request.SetBasicAuth("gokrazy", password); header != nil {
		request.Header.Set(header[0], header[1])
	}
	handler.ServeHTTP(answer, request)
	return answer
}

var ok = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})

func TestGuard(t *testing.T) {
	guarded := guard("right", ok)
	require.Equal(t, 200, ask(guarded, "POST", "/reboot", "right").Code)
	require.Equal(t, 401, ask(guarded, "GET", "/", "wrong").Code)
	require.Equal(t, 401, ask(guard("", ok), "GET", "/", "").Code, "no password is not the empty password")
	require.Equal(t, 403, ask(guarded, "POST", "/reboot", "right", "Sec-Fetch-Site", "cross-site").Code)
	require.Equal(t, 403, ask(guarded, "PUT", "/update/root", "right", "Origin", "http://other.example").Code)
}

func TestGuessingIsSlowedAndARightGuessIsNoQuicker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		guarded := guard("right", ok)
		took := func(password string, times int) time.Duration {
			began := time.Now()
			for range times {
				ask(guarded, "GET", "/", password)
			}
			return time.Since(began).Round(time.Millisecond)
		}
		require.Zero(t, took("right", 100)+took("wrong", guessBurst))
		require.Equal(t, 100*guessEvery, took("wrong", 100))
		require.Equal(t, guessEvery, took("right", 1))
	})
}

func TestInitStandsInForStatusd(t *testing.T) {
	routes := Routes(func() overview.Status { return overview.Status{Hostname: "<b>", BootPhase: 500} }, filepath.Join(t.TempDir(), "none"))
	page := ask(routes, "GET", "/", "").Body.String()
	require.Contains(t, page, "phase 500")
	require.NotContains(t, page, "<b>")
	require.Contains(t, ask(routes, "GET", "/", "", "Accept", "application/json").Body.String(), `"BootPhase":500`)
	require.Equal(t, 503, ask(routes, "POST", "/api/a.B.C", "").Code)
}

func TestAFileOnPermCannotLockThePageOrOpenIt(t *testing.T) {
	root := layout.Root(t.TempDir())
	write := func(name, text string) {
		require.NoError(t, os.MkdirAll(filepath.Dir(root.Path(name)), 0o700))
		require.NoError(t, os.WriteFile(root.Path(name), []byte(text), 0o600))
	}
	write("perm/gokr-pw.txt", "\ufeffnew\r\n")
	write("perm/http-port.txt", "eighty")
	settings, err := LoadSettings(root)
	require.NoError(t, err)
	require.Equal(t, Settings{HTTPPort: "80", HTTPSPort: "443"}, settings, "the image has no password")

	write(layout.Password, "built in")
	settings, _ = LoadSettings(root)
	require.Equal(t, "new", settings.Password)
	write("perm/gokr-pw.txt", "")
	settings, _ = LoadSettings(root)
	require.Equal(t, "built in", settings.Password)
}

func TestAnAnswerOutlivesItsRequestsBody(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	require.NoError(t, err)
	statusd := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.Copy(w, r.Body) })}
	go func() { _ = statusd.Serve(listener) }()
	defer statusd.Close()

	request := httptest.NewRequest(http.MethodPost, "/api/a.B.C", io.MultiReader(strings.NewReader("{}"), iotest.ErrReader(http.ErrBodyReadAfterClose)))
	request.ContentLength = 2
	answer := httptest.NewRecorder()
	Routes(nil, socket).ServeHTTP(answer, request)
	require.Equal(t, "{}", answer.Body.String())
}
