package nl80211

import (
	"maps"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// A moduleKernel takes modules whose image begins with their name, and refuses the value "many".
type moduleKernel struct {
	loader
	calls []string
}

func newModuleKernel(files map[string]string) *moduleKernel {
	root, k := fstest.MapFS{"lib/firmware/brcm/x.bin": {}}, new(moduleKernel)
	all := map[string]string{}
	for _, file := range modules {
		all["m/"+file] = moduleName(file) + "\x00"
	}
	all["m/brcmfmac/brcmfmac.ko"] += "parmtype=roamoff:int\x00parmtype=feature_disable:int\x00parmtype=path:string\x00"
	maps.Copy(all, files)
	for name, text := range all {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	insert := func(image []byte, parameters string) error {
		if strings.Contains(parameters, "=many") {
			return unix.EINVAL
		}
		name, _, _ := strings.Cut(string(image), "\x00")
		k.calls = append(k.calls, strings.TrimSpace(name+" "+parameters))
		return nil
	}
	remove := func(name string, _ int) error {
		k.calls = append(k.calls, "-"+name)
		return nil
	}
	k.loader = loader{root, "m", insert, remove}
	return k
}

func TestParameters(t *testing.T) {
	for _, test := range []struct{ line, conf, want, problem string }{
		{line: "quiet root=/dev/a.b brcmfmacx.a=1\n"},
		{line: "brcmfmac.feature_disable=0x282000 quiet\n", want: " feature_disable=0x282000"},
		{line: "brcmfmac.feature-disable=2 -- brcmfmac.roamoff=0", want: " feature-disable=2"},
		{line: `brcmfmac.path="a b" "brcmfmac.path=c d" x="y brcmfmac.roamoff=0"`, want: ` path="a b" path="c d"`},
		{line: "brcmfmac.roamoff=0", conf: "options brcmfmac roamoff=2\n", want: " roamoff=2 roamoff=0"},
		{conf: "\ufeff# options brcmfmac path=a\r\nblacklist x\r\n options\tbrcmfmac \\\r\n roamoff=0 # why",
			want: " roamoff=0"},
		{line: "brcmfmac.roamof=0 brcmfmac.path=a", want: " path=a",
			problem: `brcmfmac has no parameter "roamof" (did you mean "roamoff"?)`},
		{line: "brcmfmac.feature_disable=many",
			problem: `brcmfmac is loaded without "feature_disable=many": invalid argument`},
		{conf: "# caf\xe9", problem: "/etc/modprobe.d/wifi.conf"},
	} {
		k := newModuleKernel(map[string]string{"proc/cmdline": test.line, "etc/modprobe.d/wifi.conf": test.conf})
		if err := k.load(); test.problem == "" {
			require.NoError(t, err)
		} else {
			require.ErrorContains(t, err, test.problem)
		}
		require.Equal(t, []string{"brcmutil", "brcmfmac roamoff=1" + test.want, "brcmfmac_wcc", "brcmfmac_cyw"}, k.calls)
	}
}

func TestReloadModules(t *testing.T) {
	k := newModuleKernel(nil)
	require.NoError(t, k.reload())
	require.Equal(t,
		"-brcmfmac_cyw,-brcmfmac_wcc,-brcmfmac,-brcmutil,brcmutil,brcmfmac roamoff=1,brcmfmac_wcc,brcmfmac_cyw",
		strings.Join(k.calls, ","))

	k.calls, k.remove = nil, func(string, int) error { return unix.EBUSY }
	require.ErrorContains(t, k.reload(), "removing brcmfmac: ")
	require.Len(t, k.calls, 4, "whatever has gone is put back")
}

// No text keeps the driver from being loaded.
func FuzzParameters(f *testing.F) {
	f.Add(`"brcmfmac.path=a b" brcmfmac. "`, "options brcmfmac roamoff=many \\\n #\n\"")
	f.Fuzz(func(t *testing.T, line, conf string) {
		k := newModuleKernel(map[string]string{"proc/cmdline": line, "etc/modprobe.d/a.conf": conf})
		_ = k.load()
		require.Len(t, k.calls, 4)
	})
}

func TestAPi400WithoutItsFirmwareIsNotReloaded(t *testing.T) {
	root := fstest.MapFS{
		"sys/bus/sdio/devices/mmc1:0001:1/vendor":  {Data: []byte("0x02d0\n")},
		"lib/firmware/brcm/brcmfmac43455-sdio.bin": {},
		boardNames: {Data: []byte("raspberrypi,4-model-b\x00brcm,bcm2711\x00")},
	}
	require.True(t, New(root).Reloadable())

	root[boardNames].Data = []byte("raspberrypi,400\x00brcm,bcm2711\x00")
	require.False(t, New(root).Reloadable())
	require.Contains(t, New(root).Absence(), "--wifi-firmware")

	root["lib/firmware/brcm/brcmfmac43456-sdio.raspberrypi,400.bin"] = &fstest.MapFile{}
	require.True(t, New(root).Reloadable())
	require.Contains(t, New(root).Absence(), "has not started")
}
