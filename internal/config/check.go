package config

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/textfile"
)

func (c *Config) check() error {
	return cmp.Or(c.checkHostname(), c.checkUpdate(), c.checkEnvironment(c.Environment, "Environment"), c.checkPackages(), c.checkBoot())
}

// Rename gives the device another hostname than the file does.
func (c *Config) Rename(hostname string) error {
	if !names.Process(hostname) {
		return fmt.Errorf("the hostname %q must be %s", hostname, names.ProcessRule)
	}
	c.Hostname, c.Update.Hostname = hostname, ""
	return nil
}

func (c *Config) checkHostname() error {
	if c.Hostname == "" {
		return c.At("Hostname").Errorf("Hostname is missing")
	}
	if !names.Process(c.Hostname) {
		return c.At("Hostname").Errorf("Hostname %q must be %s", c.Hostname, names.ProcessRule)
	}
	return nil
}

func (c *Config) checkUpdate() error {
	u := c.Update
	for key, port := range map[string]string{"HTTPPort": u.HTTPPort, "HTTPSPort": u.HTTPSPort} {
		if n, err := strconv.ParseUint(port, 10, 16); port != "" && (err != nil || n == 0) {
			return c.At("Update", key).Errorf("%s %q must be a number from 1 to 65535", key, port)
		}
	}
	for _, pem := range [][2]string{{"CertPEM", u.CertPEM}, {"KeyPEM", u.KeyPEM}} {
		if key, text := pem[0], pem[1]; text != "" && !strings.Contains(text, "-----BEGIN") { // it may be a secret
			return c.At("Update", key).Errorf(`%s takes the PEM text itself, and not a path; `+
				`to name files, write "UseTLS": "cert.pem,key.pem" in place of CertPEM and KeyPEM`, key)
		}
	}
	switch {
	case !slices.Contains([]string{"", "off", "self-signed"}, u.UseTLS) && strings.Count(u.UseTLS, ",") != 1:
		return c.At("Update", "UseTLS").Errorf(`UseTLS must be "self-signed", "off" or "cert.pem,key.pem"`)
	case (u.CertPEM == "") != (u.KeyPEM == ""):
		return c.At("Update").Errorf("CertPEM and KeyPEM go together; set both, or neither")
	case u.NoPassword && u.HTTPPassword != "":
		return c.At("Update", "NoPassword").Errorf("NoPassword contradicts HTTPPassword; remove one of them")
	}
	return nil
}

func (c *Config) checkEnvironment(variables []string, at ...string) error {
	for i, variable := range variables {
		if strings.Index(variable, "=") < 1 {
			// The entry itself may be a secret.
			return c.At(append(at, strconv.Itoa(i))...).Errorf("entry %d of %s must have the form NAME=value", i+1, at[len(at)-1])
		}
	}
	return nil
}

func (c *Config) checkPackages() error {
	var all []string
	for _, key := range []string{"GokrazyPackages", "Packages"} {
		list := c.Packages
		if key == "GokrazyPackages" {
			list = c.SystemPackages()
		}
		for i, pkg := range list {
			switch at := c.At(key, strconv.Itoa(i)); {
			case strings.Contains(pkg, "://"):
				return at.Errorf("%q is a URL; an import path begins with the host, as in github.com/you/app", pkg)
			case pkg == "" || pkg[0] == '-' || strings.ContainsAny(pkg, " \t\n@"):
				return at.Errorf("%q is not the import path of a package; its version belongs in go.mod", pkg)
			case slices.Contains(all, pkg):
				return at.Errorf("package %s is listed twice", pkg)
			}
			all = append(all, pkg)
		}
	}
	for _, pkg := range slices.Sorted(maps.Keys(c.PackageConfig)) {
		covers := func(listed string) bool {
			prefix, pattern := strings.CutSuffix(listed, "...")
			return listed == pkg || (pattern && strings.HasPrefix(pkg+"/", prefix))
		}
		if !slices.ContainsFunc(all, covers) {
			return c.At("PackageConfig", pkg).Errorf("PackageConfig names %s, which is not in Packages%s", pkg, textfile.Suggest(pkg, all))
		}
		if err := c.checkPackage(pkg, c.PackageConfig[pkg]); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) checkPackage(pkg string, p PackageConfig) error {
	if p.Basename != "" && !names.Process(p.Basename) {
		return c.At("PackageConfig", pkg, "Basename").Errorf("Basename %q must be %s", p.Basename, names.ProcessRule)
	}
	for _, condition := range p.WaitFor {
		if waitFor[condition] == "" {
			return c.At("PackageConfig", pkg, "WaitFor").Errorf("unknown condition %q; WaitFor takes clock, net-route and net-online", condition)
		}
	}
	return cmp.Or(
		c.checkEnvironment(p.Environment, "PackageConfig", pkg, "Environment"),
		c.checkEnvironment(p.GoBuildEnvironment, "PackageConfig", pkg, "GoBuildEnvironment"))
}

func (c *Config) checkBoot() error {
	const argument = "init=" + layout.InitProgram
	arguments := strings.Join(c.KernelExtraArgs, " ")
	switch {
	case strings.ContainsAny(arguments+c.SerialConsole, "\n\r\x00"):
		return c.At("KernelExtraArgs").Errorf("the kernel's command line must be one line")
	case !slices.Contains(strings.Fields(arguments), argument):
		return c.At("KernelExtraArgs").Errorf("KernelExtraArgs must hold %q, or the card does not boot Rubus", argument)
	case c.Kernel() == "":
		return c.At("KernelPackage").Errorf("KernelPackage is empty; leave the key out for the Pi's kernel")
	}
	for i, mount := range c.MountDevices {
		if mount.Source == "" || !path.IsAbs(mount.Target) {
			return c.At("MountDevices", strconv.Itoa(i)).Errorf("a mount needs a Source and an absolute Target")
		}
	}
	return nil
}
