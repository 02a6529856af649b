// Command stubgen writes the Go stubs for every .varlink file below the given
// directories. "make generate" runs it.
package main

import (
	"fmt"
	"os"

	"github.com/rubus-os/rubus/internal/stubgen"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(roots []string) error {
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
