package metrics

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/plaintext"
)

// A page is Prometheus's text format. Its own library would make statusd half as large again.
type page struct {
	names   []string
	samples map[string]*strings.Builder
}

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// add takes labels as pairs of a name and a value. A name that ends in _total is a counter's.
func (p *page) add(name, help string, value float64, labels ...string) {
	if name = "rubus_" + name; p.samples[name] == nil {
		kind := "gauge"
		if strings.HasSuffix(name, "_total") {
			kind = "counter"
		}
		p.names, p.samples[name] = append(p.names, name), new(strings.Builder)
		fmt.Fprintf(p.samples[name], "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
	}
	var pairs []string
	for pair := range slices.Chunk(labels, 2) {
		pairs = append(pairs, pair[0]+`="`+labelEscapes.Replace(plaintext.Line(pair[1]))+`"`)
	}
	braced := ""
	if len(pairs) > 0 {
		braced = "{" + strings.Join(pairs, ",") + "}"
	}
	fmt.Fprintln(p.samples[name], name+braced, strconv.FormatFloat(value, 'f', -1, 64))
}

func (p *page) writeTo(w io.Writer) {
	for _, name := range p.names {
		_, _ = io.WriteString(w, p.samples[name].String()) // the scraper has gone
	}
}

func truth(so bool) float64 {
	if so {
		return 1
	}
	return 0
}

func seconds(micros int64) float64 { return float64(micros) / 1e6 }
