// Command daemons is every system process but init in one file, which is each of them by the name that it is run under.
//
// "rubus image" packs it in their place. They then share one copy of the runtime and the libraries, on the card
// and in memory, and a boot reads it once. Init stays apart, so that none of their code runs in process 1.
package main

import (
	"log"
	"os"
	"path/filepath"

	"github.com/rubus-os/rubus/internal/mains/boardd"
	"github.com/rubus-os/rubus/internal/mains/installd"
	"github.com/rubus-os/rubus/internal/mains/logd"
	"github.com/rubus-os/rubus/internal/mains/netd"
	"github.com/rubus-os/rubus/internal/mains/sensord"
	"github.com/rubus-os/rubus/internal/mains/servicemanager"
	"github.com/rubus-os/rubus/internal/mains/statusd"
	"github.com/rubus-os/rubus/internal/mains/systemserver"
	"github.com/rubus-os/rubus/internal/mains/vold"
	"github.com/rubus-os/rubus/internal/mains/wifid"
)

// internal/image lists the same names.
var daemons = map[string]func(){
	"logd":           logd.Main,
	"servicemanager": servicemanager.Main,
	"vold":           vold.Main,
	"netd":           netd.Main,
	"wifid":          wifid.Main,
	"sensord":        sensord.Main,
	"boardd":         boardd.Main,
	"installd":       installd.Main,
	"systemserver":   systemserver.Main,
	"statusd":        statusd.Main,
}

func main() {
	daemon, is := daemons[filepath.Base(os.Args[0])]
	if !is {
		log.Fatal("run this through a link that has a daemon's name")
	}
	daemon()
}
