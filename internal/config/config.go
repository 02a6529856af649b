// Package config reads config.json, which is an instance config of gok.
package config

import (
	"cmp"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/textfile"
)

// Config has every key that gok knows. docs/config.md says what each does here.
type Config struct {
	Hostname             string
	Update               Update
	Environment          []string
	Packages             []string
	GokrazyPackages      *[]string
	PackageConfig        map[string]PackageConfig
	SerialConsole        string
	KernelPackage        *string
	FirmwarePackage      *string
	KernelExtraArgs      []string
	BootloaderExtraLines []string
	MountDevices         []MountDevice

	// These are not honoured, and Ignored says so.
	DeviceType                 string
	EEPROMPackage              string
	BootloaderExtraEEPROM      []string
	InternalCompatibilityFlags map[string]json.RawMessage

	dir       string
	positions textfile.Positions
	sources   map[string]string
}

// Update says how the device is reached.
type Update struct {
	Hostname            string
	UseTLS              string
	NoPassword          bool
	HTTPPort, HTTPSPort string
	HTTPPassword        string
	CertPEM, KeyPEM     string
}

// PackageConfig says how one package is built and run.
type PackageConfig struct {
	GoBuildEnvironment []string
	GoBuildFlags       []string
	GoBuildTags        []string
	ExtraFilePaths     map[string]string
	ExtraFileContents  map[string]string
	Basename           string
	Environment        []string
	CommandLineFlags   []string
	DontStart          bool
	WaitForClock       bool
	WaitFor            []string
}

// MountDevice is a file system that gokrazy.Boot mounts.
type MountDevice struct{ Source, Type, Target, Options string }

// Load reads and checks the file at path. An error names the file, the line and the cause.
func Load(path string) (*Config, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(file)
}

// Parse checks a file.
func Parse(file textfile.File) (*Config, error) {
	c := &Config{dir: filepath.Dir(file.Name)}
	var err error
	if c.positions, err = textfile.DecodeJSON(file, c); err != nil {
		return nil, err
	}
	return c, c.check()
}

// At returns where a key is in the file.
func (c *Config) At(path ...string) textfile.Position { return c.positions.Of(path...) }

// SetSource notes the file from which the tool has put text into ExtraFileContents, for messages about it.
func (c *Config) SetSource(name, file string) {
	if c.sources == nil {
		c.sources = map[string]string{}
	}
	c.sources[name] = file
}

// Source returns that file, or else the name in the image.
func (c *Config) Source(name string) string { return cmp.Or(c.sources[name], name) }

// Path resolves a path that is relative to the file. Path() is its directory.
func (c *Config) Path(elem ...string) string {
	if path := filepath.Join(elem...); filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(c.dir, filepath.Join(elem...))
}

// SystemPackages returns the packages that go into /gokrazy.
func (c *Config) SystemPackages() []string {
	if c.GokrazyPackages != nil {
		return *c.GokrazyPackages
	}
	const cmd = "github.com/gokrazy/gokrazy/cmd/"
	return []string{cmd + "dhcp", cmd + "ntp", cmd + "randomd", cmd + "heartbeat"}
}

// Kernel returns the package that holds the kernel.
func (c *Config) Kernel() string { return orDefault(c.KernelPackage, "github.com/gokrazy/kernel.rpi") }

// Firmware returns the package that holds the boot firmware, or "" for none.
func (c *Config) Firmware() string {
	return orDefault(c.FirmwarePackage, "github.com/gokrazy/firmware")
}

func orDefault(value *string, fallback string) string {
	if value == nil {
		return fallback
	}
	return *value
}

// Arch returns the GOARCH of the device.
func (c *Config) Arch() string {
	for _, variable := range slices.Backward(c.Environment) {
		if arch, ok := strings.CutPrefix(variable, "GOARCH="); ok {
			return arch
		}
	}
	return "arm64"
}

// Ignored reports each key that gok honours and Rubus does not, with its line.
func (c *Config) Ignored() (notes []string) {
	const eeprom = "rubus does not update the Pi's EEPROM"
	note := func(set bool, key, why string) {
		if set {
			notes = append(notes, c.At(key).Errorf("%s is not honoured: %s", key, why).Error())
		}
	}
	note(c.DeviceType != "", "DeviceType", "rubus writes cards for the Raspberry Pi only")
	note(c.EEPROMPackage != "", "EEPROMPackage", eeprom)
	note(len(c.BootloaderExtraEEPROM) > 0, "BootloaderExtraEEPROM", eeprom)
	note(len(c.InternalCompatibilityFlags) > 0, "InternalCompatibilityFlags", "they stand for flags of gok")
	return notes
}
