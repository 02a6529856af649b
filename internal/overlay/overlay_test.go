package overlay

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

// flatten makes a tree from tokens: "NAME{" and "}" for a node, and "NAME=VALUE" for a property, which gets a NUL.
func flatten(tokens ...string) []byte {
	var structure, names []byte
	put := func(cells []uint32, data string) {
		for _, cell := range cells {
			structure = binary.BigEndian.AppendUint32(structure, cell)
		}
		structure = append(append(structure, data...), make([]byte, -len(data)&3)...)
	}
	for _, token := range append(append([]string{"{"}, tokens...), "}") {
		if name, value, ok := strings.Cut(token, "="); ok {
			put([]uint32{3, uint32(len(value) + 1), uint32(len(names))}, value+"\x00")
			names = append(names, name+"\x00"...)
		} else if name, ok := strings.CutSuffix(token, "{"); ok {
			put([]uint32{1}, name+"\x00")
		} else {
			put([]uint32{2}, "")
		}
	}
	var header []byte
	for _, cell := range []int{0xd00dfeed, 0, 16, 16 + len(structure)} {
		header = binary.BigEndian.AppendUint32(header, uint32(cell))
	}
	return bytes.Join([][]byte{header, structure, names}, nil)
}

var (
	boardTree = flatten("compatible=brcm,bcm2711", "i2c@1{", "compatible=acme,bus", "}",
		"__overrides__{", "unused=", "}", "__symbols__{", "i2c1=/i2c@1", "}")
	clockOverlay = flatten(
		"fragment@0{", "target=\xff\xff\xff\xff", "__dormant__{", "rtc@68{", "compatible=acme,tick", "phandle=\x00\x00\x00\x01",
		"}", "}", "}",
		"__overrides__{", "fitted=\x00\x00\x00\x00=0", "kind=\x00\x00\x00\x01compatible{a='acme,tick',b='acme,tock'}", "}",
		"__fixups__{", "i2c1=/fragment@0:target:0", "}")
)

func imageWith(compatibles ...string) (image []byte) {
	for _, name := range append(compatibles, "simple-bus") {
		image = append(append(image, "\x00"+name...), make([]byte, 128)...)
	}
	return image
}

func problems(config string, overlay []byte, kernel *Kernel) (text string) {
	for _, f := range Check(config, map[string][]byte{"pi.dtb": boardTree, "overlays/clock.dtbo": overlay}, kernel) {
		text += f.Problem
	}
	return text
}

func TestTheKernelThatIsPackedDecides(t *testing.T) {
	with := func(file, text string) fstest.MapFS {
		return fstest.MapFS{"lib/modules/6/" + file: {Data: []byte(text)}}
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write(imageWith("other-acme,tick"))
	require.NoError(t, err)
	require.NoError(t, packer.Close())
	none, asModule := fstest.MapFS{}, with("modules.alias", "alias of:N*T*Cacme,tick rtc_acme\n")
	const absent = `the kernel has no driver for "acme,tick"`
	for _, c := range []struct {
		kernel *Kernel
		want   string
	}{
		{ReadKernel(imageWith(), none), absent},
		{ReadKernel(packed.Bytes(), none), absent},
		{ReadKernel(imageWith("acme,tick"), none), ""},
		{ReadKernel(imageWith(), with("modules.builtin.modinfo", "rtc.alias=of:N*T*Cacme,tick\x00")), ""},
		{ReadKernel(imageWith(), with("modules.builtin.modinfo", "rtc.alias=i2c:tick\x00")), ""},
		{ReadKernel(imageWith(), with("modules.builtin.modinfo", "rtc.alias=spi:tick\x00")), absent},
		{ReadKernel(imageWith(), asModule), `the driver for "acme,tick" is the module rtc_acme, which nothing loads`},
		{ReadKernel(imageWith(), asModule, "rtc_acme"), ""},
		{ReadKernel([]byte("packed in a way that we cannot read"), none), ""},
	} {
		require.Equal(t, c.want, problems("dtoverlay=clock,fitted", clockOverlay, c.kernel))
	}
}

func TestParametersDecideWhichDevicesThereAre(t *testing.T) {
	kernel := ReadKernel(imageWith("acme,tock"), fstest.MapFS{})
	for config, want := range map[string]string{
		"dtoverlay=clock":                             "",
		"dtoverlay=clock,fitted=off":                  "",
		"dtoverlay=clock,fitted\ndtparam=kind=b":      "",
		"dtoverlay=clock,kind=a\ndtparam=fitted":      `the kernel has no driver for "acme,tick"`,
		"dtoverlay=clock,kind=c":                      `the parameter kind cannot be "c": it takes one of a, b`,
		"dtoverlay=clock\ndtoverlay=\ndtparam=fitted": `the board has no parameter "fitted"`,
		"[pi5]\ndtoverlay=clock,fitted":               "",
	} {
		require.Equal(t, want, problems(config, clockOverlay, kernel), config)
	}
	require.Contains(t, problems("dtoverlay=clock", clockOverlay[:60], kernel), "not a sound device tree")
}

func FuzzCheck(f *testing.F) {
	f.Add("[pi4]\ndtoverlay=clock,fitted\ndtparam=kind=b", clockOverlay)
	kernel := ReadKernel(imageWith(), fstest.MapFS{})
	f.Fuzz(func(t *testing.T, config string, overlay []byte) {
		files := map[string][]byte{"pi.dtb": boardTree, "odd.dtb": overlay, "overlays/clock.dtbo": overlay, overlayMap: overlay}
		for _, finding := range Check(config, files, kernel) {
			require.LessOrEqual(t, finding.Line, 1+strings.Count(config, "\n"))
		}
	})
}
