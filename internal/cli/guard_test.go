package cli

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/internal/remote"
)

func TestSettingsWhoseAnswerIsLostAreSentAgainUnderTheGuard(t *testing.T) {
	calls := make(chan string, 10)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if calls <- path.Ext(r.URL.Path); len(calls) == 2 {
			panic(http.ErrAbortHandler)
		}
		fmt.Fprint(w, `{"was_pending": true}`)
	}))
	defer server.Close()
	require.NoError(t, new(tool).configure(t.Context(), remote.New(remote.Target{URL: server.URL}), ethernetapi.ConfigureIn{Name: "eth0"}))
	var all strings.Builder
	for len(calls) > 0 {
		all.WriteString(<-calls)
	}
	require.Equal(t, ".Begin.Configure.Keep.Begin.Configure.Keep", all.String())
}
