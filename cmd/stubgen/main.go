// Command stubgen writes the Go stubs for every .varlink file below the given
// directories. "make generate" runs it.
package main

import (
	"flag"
	"fmt"
	"os"

	"github.com/rubus-os/rubus/internal/stubgen"
)

func main() {
	reference := flag.String("reference", "", "also write a page about the first directory's interfaces to this `file`")
	flag.Parse()
	if err := run(flag.Args(), *reference); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(roots []string, reference string) error {
	if reference != "" && len(roots) > 0 {
		page, err := stubgen.Reference(os.DirFS(roots[0]))
		if err != nil {
			return err
		}
		if err := os.WriteFile(reference, page, 0o644); err != nil {
			return err
		}
	}
	for _, root := range roots {
		stubs, err := stubgen.Tree(root)
		if err != nil {
			return err
		}
		for path, source := range stubs {
			if err := os.WriteFile(path, source, 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}
