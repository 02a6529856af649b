// Command legacy is a program written for gokrazy, which knows nothing of Rubus.
// It forks a child that needs five seconds to save its work when told to end.
package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"
)

func main() {
	if os.Args[len(os.Args)-1] == "child" {
		ending := make(chan os.Signal, 1)
		signal.Notify(ending, syscall.SIGTERM)
		fmt.Println("the child is up")
		<-ending
		time.Sleep(5 * time.Second)
		if err := os.WriteFile("flushed", []byte("all of it"), 0o600); err != nil {
			log.Fatal(err)
		}
		return
	}
	dir, _ := os.Getwd()
	fmt.Println(os.Args[1:], os.Getuid(), dir, os.Getenv("HOME"), os.Getenv("GREETING"), os.Getenv("GOKRAZY_FIRST_START"))
	child := exec.Command(os.Args[0], "child")
	child.Stdout, child.SysProcAttr = os.Stdout, &syscall.SysProcAttr{Setsid: true}
	log.Fatal(child.Run())
}
