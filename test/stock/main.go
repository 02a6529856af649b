// Command stock is a plain gokrazy init, the peer of the benchmarks. It does what the one that gok generates does.
package main

import (
	"log"
	"os/exec"
	"path/filepath"

	"github.com/gokrazy/gokrazy"
)

func main() {
	if err := gokrazy.Boot("stock"); err != nil {
		log.Fatal(err)
	}
	programs, _ := filepath.Glob("/gokrazy/*") // the pattern is valid
	var services []*gokrazy.Service
	for _, program := range programs {
		services = append(services, gokrazy.NewService(exec.Command(program))) //nolint:noctx // gokrazy supervises it
	}
	if err := gokrazy.SuperviseServices(services); err != nil {
		log.Fatal(err)
	}
	select {}
}
