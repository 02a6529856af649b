package image

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/squashfs"
)

// checkWiring checks a board.toml beside the shipped config.json, and the shipped init.toml without a piece.
func checkWiring(t *testing.T, wiring, without string) (root *tree, log string, err error) {
	cfg, err := config.Load("../../config.json")
	require.NoError(t, err)
	processes, err := os.ReadFile("../../boot/init.toml")
	require.NoError(t, err)
	root = &tree{Node: squashfs.NewTree()}
	require.NoError(t, root.addText(layout.InitConfig, 0o444, strings.Replace(string(processes), without, "", 1)))
	require.NoError(t, root.addText(layout.BoardConfig, 0o400, wiring))
	var out strings.Builder
	err = root.checkBoard(cfg, nil, &out)
	return root, out.String(), err
}

func TestTyposInBoardTOMLAreNamedAndTheImageIsBuilt(t *testing.T) {
	const typos = "[gpio]\r\nvalve = \"27\"\r\n\r\n[[sensor]]\r\nhandle = \"i2c1-77/humidty\"\r\noffset = 2\r\n"
	root, log, err := checkWiring(t, typos, "")
	require.NoError(t, err)
	require.Regexp(t, `^Warning: .*board.toml:2: there is no line '27' \(did you mean "GPIO27"\?\).*
Warning: .*board.toml:5: no sensor can have the handle "i2c1-77/humidty" \(did you mean "i2c1-77/humidity"\?\).*
$`, log)
	require.Contains(t, string(root.Find(boardconf.BootSettingsFile).Data), "\ndtparam=i2c_arm=on\n")
}

func TestOnlyADeclaredBusNeedsTheGPIOChips(t *testing.T) {
	const grant, bus = `, "/dev/gpiochip*"`, "[[software_bus]]\nname = 'i2c3'\nsda = 'GPIO5'\nscl = 'GPIO6'"
	for _, c := range [][2]string{{bus, ""}, {"", grant}} {
		_, log, err := checkWiring(t, c[0], c[1])
		require.NoError(t, err)
		require.Empty(t, log)
	}
	_, _, err := checkWiring(t, bus, grant)
	require.ErrorContains(t, err, `board.toml:1: sensord may not open the GPIO chips`)
	require.ErrorContains(t, err, `devices = ["/dev/i2c-*", "/dev/spidev*", "/dev/gpiochip*"]`)
}
