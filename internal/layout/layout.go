// Package layout says where things are on a Rubus system.
package layout

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
)

// Environment variables that init gives to its processes.
const (
	// RootVariable holds the simulator's directory. It is unset on a device.
	RootVariable = "RUBUS_ROOT"
	// NameVariable holds the name that init knows the process by.
	NameVariable = "RUBUS_PROCESS"
)

// Files in the root file system that the image builder writes and init reads.
const (
	InitConfig = "/etc/rubus/init.toml"
	Manifest   = "/etc/rubus/image.json"
	// GokConfig is a copy of config.json, which only an image that gok built has.
	GokConfig    = "/etc/rubus/config.json"
	Hostname     = "/etc/hostname"
	Password     = "/etc/gokr-pw.txt"
	HTTPPort     = "/etc/http-port.txt"
	HTTPSPort    = "/etc/https-port.txt"
	Certificate  = "/etc/ssl/gokrazy-web.pem"
	PrivateKey   = "/etc/ssl/gokrazy-web.key.pem"
	WifiSettings = "/etc/wifi.json"
	Addressing   = "/etc/rubus/network.json"
	BoardConfig  = "/etc/rubus/board.toml"
	Firmware     = "/lib/firmware"
	UserDir      = "/user"
	GokrazyDir   = "/gokrazy"
	InitProgram  = UserDir + "/init"
	// Daemons is the one file that the other system processes are links to, unless gok has built them.
	Daemons      = "/lib/rubus/daemons"
	InitName     = "init"
	HTTPUsername = "gokrazy"
)

// WifiFiles lists the places of Wi-Fi settings, in the order in which they count.
var WifiFiles = []string{"/perm/wifi.json", "/perm/wpa_supplicant.conf", WifiSettings, "/etc/wpa_supplicant.conf", "/etc/wpa_supplicant/wpa_supplicant.conf"}

// Files in the run directories of netd and systemserver, to which those of /etc lead.
const (
	ResolvConf = "resolv.conf"
	LocalTime  = "localtime"
)

// Root is the directory that stands for "/": that itself on a device, and the
// directory given to "rubus sim" in the simulator.
type Root string

// Current returns the root of the system that this process belongs to.
func Current() Root { return Root(cmp.Or(os.Getenv(RootVariable), "/")) }

// Path returns where a path of the device is.
func (r Root) Path(elem ...string) string { return filepath.Join(string(r), filepath.Join(elem...)) }

// RunDir returns a process's own directory, which outlives its restarts but not a reboot.
func (r Root) RunDir(process string) string { return r.Path("run/rubus", process) }

// Socket returns where a process serves varlink.
func (r Root) Socket(process string) string { return filepath.Join(r.RunDir(process), "varlink") }

// PageSocket returns where statusd serves HTTP to init.
func (r Root) PageSocket() string { return filepath.Join(r.RunDir("statusd"), "http") }

// Resolver returns the standard address of the varlink resolver, which is a
// link to the socket of servicemanager.
func (r Root) Resolver() string { return r.Path("run/org.varlink.resolver") }

// Policy returns the file in which init says who may do what.
func (r Root) Policy() string { return r.Path("run/rubus/policy.json") }

// Home returns a process's own directory on /perm.
func (r Root) Home(process string) string { return r.Path("perm/home", process) }

// Address returns the varlink address of a socket.
func Address(socket string) string { return "unix:" + socket }

// SocketOf returns the socket of a varlink address.
func SocketOf(address string) string { return strings.TrimPrefix(address, "unix:") }

// Where apps are: the manifests of those in the image, and all of those that are installed.
const (
	BuiltInApps   = "/etc/rubus/apps"
	InstalledApps = "/perm/apps"
)

// AppManifest returns where the image has the app.toml of a program.
func AppManifest(name string) string { return BuiltInApps + "/" + name + ".toml" }

// AppSocket returns where an app serves those who are bound to it.
func (r Root) AppSocket(app string) string { return filepath.Join(r.RunDir(app), "services") }

// SimSensors is the program that "rubus vm" adds to an image.
const SimSensors = UserDir + "/simsensors"

// The contract between "rubus sim" and the init that it runs.
const (
	// SimListenerFD is the descriptor on which init gets its HTTP listener.
	SimListenerFD = 3
	// SimRebootStatus is the exit status with which init asks to be started again.
	SimRebootStatus = 3
)
