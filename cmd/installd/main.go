// Command installd keeps the apps.
package main

import "github.com/rubus-os/rubus/internal/mains/installd"

func main() { installd.Main() }
