package config

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/textfile"
)

// with returns a config whose fifth line is extra.
func with(extra string) textfile.File {
	return textfile.File{Name: "config.json", Text: `{
  "Hostname": "shed",
  "Packages": ["example.com/app", "example.com/tools/..."],
  "KernelExtraArgs": ["init=/user/init"],
  ` + extra + `
}`}
}

func TestMistakesNameFileLineAndCause(t *testing.T) {
	for extra, want := range map[string]string{
		``:                                   `4: JSON allows no comma after the last item`,
		`// why`:                             `5: JSON allows no comments`,
		`"SerialConsole": "off" "Update":{}`: `5: a comma or colon is missing before this text`,
		`“SerialConsole”: "off"`:             `5: unexpected character; the line has a curly quote, where " is needed`,
		`"Update": {`:                        `6: the file ends before its last bracket or quote is closed`,
		`"SerialConsol": "off"`:              `5: unknown key "SerialConsol" (did you mean "SerialConsole"?)`,
		`"Update": {"Pasword": "x"}`:         `5: unknown key "Pasword" (did you mean "NoPassword"?)`,
		`"hostname": "barn"`:                 `5: key "Hostname" is already on line 2`,
		`"Update": {"HTTPPort": 8080}`:       `5: Update.HTTPPort must be text in quotes, not a number`,
		`"Update": {"HTTPPort": "http"}`:     `5: HTTPPort "http" must be a number from 1 to 65535`,
		`"Update": {"UseTLS": "yes"}`:        `5: UseTLS must be "self-signed", "off" or "cert.pem,key.pem"`,
		`"Environment": "A=b"`:               `5: Environment must be a list in [ ], not text in quotes`,
		`"Environment": ["A=b", "hunter22"]`: `5: entry 2 of Environment must have the form NAME=value`,
		`"GokrazyPackages": ["-toolexec=x"]`: `5: "-toolexec=x" is not the import path of a package; its version belongs in go.mod`,
		`"HTTPPassword": "hunter22"`:         `5: unknown key "HTTPPassword" here; it belongs in Update`,
		`"DontStart": true`:                  `5: unknown key "DontStart" here; it belongs in an entry of PackageConfig`,
		`"Update": {"Packages": []}`:         `5: unknown key "Packages" here; it belongs at the top level`,
		`"SerialConsole": "C:\Users"`:        `5: a backslash in text must be doubled; in a path, write / in its place`,
		`"SerialConsole": 'off'`:             `5: JSON takes " around text, and not '`,
		`SerialConsole: "off"`:               `5: a key must stand between two "`,
		`"SerialConsole": off`:               `5: text must stand between two "; true and false are in small letters`,
		`"SerialConsole": "off`:              `5: the text has no closing quote on its line; a line break in it is written \n`,
		`"Update": {"CertPEM": "tls/cert.pem"}`: `5: CertPEM takes the PEM text itself, and not a path; ` +
			`to name files, write "UseTLS": "cert.pem,key.pem" in place of CertPEM and KeyPEM`,

		`"PackageConfig": {"example.com/ap": {}}`:                     `5: PackageConfig names example.com/ap, which is not in Packages (did you mean "example.com/app"?)`,
		`"PackageConfig": {"example.com/app": {"WaitFor": ["wifi"]}}`: `5: unknown condition "wifi"; WaitFor takes clock, net-route and net-online`,
		`"PackageConfig": {"example.com/app": {"DontStart": "true"}}`: `5: PackageConfig.example.com/app.DontStart must be true or false, not text in quotes`,
	} {
		_, err := Parse(with(extra))
		require.EqualError(t, err, "config.json:"+want)
	}
	for text, want := range map[string]string{
		"":                       "config.json: the file is empty",
		"[]":                     "config.json:1: the file must be an object in { }, not a list in [ ]",
		"{}":                     "config.json: Hostname is missing",
		`{"Hostname": "../etc"}`: `config.json:1: Hostname "../etc" must be`,
		`{"Hostname": "a"}`:      `config.json: KernelExtraArgs must hold "init=/user/init"`,
	} {
		_, err := Parse(textfile.File{Name: "config.json", Text: text})
		require.ErrorContains(t, err, want)
	}
}

func TestKeysThatAreNotHonouredAreReported(t *testing.T) {
	cfg, err := Parse(with(`"EEPROMPackage": "github.com/gokrazy/rpi-eeprom",
	  "InternalCompatibilityFlags": {"Sudo": "auto", "TargetStorageBytes": 1},
	  "DeviceType": "odroidhc1"`))
	require.NoError(t, err)
	require.Equal(t, []string{
		"config.json:7: DeviceType is not honoured: rubus writes cards for the Raspberry Pi only",
		"config.json:5: EEPROMPackage is not honoured: rubus does not update the Pi's EEPROM",
		"config.json:6: InternalCompatibilityFlags is not honoured: they stand for flags of gok",
	}, cfg.Ignored())
}

func TestGoksDefaultsAndSpelling(t *testing.T) {
	cfg, err := Parse(with(`"packageconfig": {"example.com/tools/x": {"waitforclock": true, "WaitFor": ["net-route", "clock"]}}, "FirmwarePackage": ""`))
	require.NoError(t, err)
	require.Equal(t, []string{"clock", "network"}, cfg.PackageConfig["example.com/tools/x"].Needs())
	require.Len(t, cfg.SystemPackages(), 4)
	require.Empty(t, cfg.Firmware())
	require.Equal(t, "arm64", cfg.Arch())
}

func FuzzParse(f *testing.F) {
	shipped, err := os.ReadFile("../../config.json")
	require.NoError(f, err)
	f.Add(shipped)
	f.Add([]byte(with(`"InternalCompatibilityFlags": {"a": [{}]}, "MountDevices": [null]`).Text))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := textfile.Decode("config.json", data)
		if err == nil {
			_, err = Parse(file)
		}
		require.True(t, err == nil || strings.HasPrefix(err.Error(), "config.json:"), "%v", err)
	})
}
