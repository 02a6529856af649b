package netd

import (
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
)

const (
	// A resolver reads no more than these.
	maxNameServers = 3
	maxSearch      = 6
)

// domain keeps a server's text from becoming a line of its own.
var domain = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,252}$`) })

func (d *Daemon) writeResolvConf(ranked []*link) {
	var servers []netip.Addr
	var search []string
	for _, l := range ranked {
		if l.attachment == nil {
			continue
		}
		servers = appendNew(servers, maxNameServers, l.nameServers())
		domains := slices.Clone(l.advertised.search)
		if l.lease != nil {
			domains = slices.Concat(l.lease.Search, domains)
		}
		search = appendNew(search, maxSearch, slices.DeleteFunc(domains, func(name string) bool { return !domain().MatchString(name) }))
	}
	text := "# Written by netd.\n"
	for _, server := range servers {
		text += fmt.Sprintln("nameserver", server)
	}
	if search != nil {
		text += fmt.Sprintln("search", strings.Join(search, " "))
	}
	if text == d.resolvConf {
		return
	}
	d.resolvConf = text
	if err := durable.WriteFile(filepath.Join(d.config.RunDir, layout.ResolvConf), []byte(text), 0o644); err != nil {
		slog.Warn("cannot write the name servers", "err", err)
	}
}

func appendNew[T comparable](list []T, limit int, values []T) []T {
	for _, value := range values {
		if len(list) < limit && !slices.Contains(list, value) {
			list = append(list, value)
		}
	}
	return list
}
