// Package web is init's HTTP server: the password, TLS, the status as JSON, and
// the way through to statusd.
package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"

	"github.com/rubus-os/rubus/internal/layout"
)

// contentPolicy allows the page's own files and calls. With trusted types, a string cannot become markup even by mistake.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"frame-ancestors 'none'; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// guard lets a request through only with the password, and not from another site's page.
func guard(password string, next http.Handler) http.Handler {
	want := sha256.Sum256([]byte(layout.HTTPUsername + ":" + password))
	failures := newFailures()
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		// Without a password, only root's Unix socket is served.
		if _, local := r.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr); local && password == "" {
			next.ServeHTTP(w, r)
			return
		}
		user, given, tried := r.BasicAuth()
		got := sha256.Sum256([]byte(user + ":" + given))
		right := password != "" && subtle.ConstantTimeCompare(got[:], want[:]) == 1
		if tried && !failures.admit(r.Context(), hostOf(r.RemoteAddr), right) {
			return
		}
		if !right {
			header.Set("WWW-Authenticate", `Basic realm="gokrazy"`)
			http.Error(w, `Log in as "gokrazy", with the password that "rubus image" named.`, http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func hostOf(address string) string {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return address
	}
	return host
}
