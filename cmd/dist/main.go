// Command dist writes the archives of "make dist", from the checkout in which it is run.
package main

import (
	"context"
	"flag"
	"os"
	"strings"

	"github.com/rubus-os/rubus/internal/dist"
	"github.com/rubus-os/rubus/internal/process"
)

func main() {
	output := flag.String("o", "build/dist", "the `directory` for the archives")
	hosts := flag.String("hosts", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64", "the `computers` that they are for")
	flag.Parse()
	process.Main(func(ctx context.Context) error {
		return dist.Write(ctx, *output, strings.Split(*hosts, ","), os.Stdout)
	})
}
