// Command systemserver hosts the system services.
package main

import "github.com/rubus-os/rubus/internal/mains/systemserver"

func main() { systemserver.Main() }
