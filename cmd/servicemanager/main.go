// Command servicemanager is the registry in which services are looked up by name.
package main

import "github.com/rubus-os/rubus/internal/mains/servicemanager"

func main() { servicemanager.Main() }
