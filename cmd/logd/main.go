// Command logd keeps the log and the reports of crashes.
package main

import "github.com/rubus-os/rubus/internal/mains/logd"

func main() { logd.Main() }
