package linename

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMeant(t *testing.T) {
	for name, want := range map[string]string{
		"17": "GPIO17", "gpio17": "GPIO17", "GPIO 17": "GPIO17", "BCM17": "GPIO17", "GPIO04": "GPIO4", "D4": "GPIO4",
		"pin 11": "GPIO17", "BOARD40": "GPIO21", "37": "GPIO26", " GPIO17": "GPIO17",
		"GPIO17": "", "pin 6": "", "pin 99": "", "pump": "", "pinctrl-rp1:17": "", "": "",
	} {
		require.Equal(t, want, Meant(name), name)
	}
}

func TestUnknownNamesOnlyWhatIsThere(t *testing.T) {
	known := []string{"", "-", "GPIO17", "FAN_PWM"}
	require.ErrorContains(t, Unknown("17", known), `there is no line '17' (did you mean "GPIO17"?)`)
	require.ErrorContains(t, Unknown("FAN_PMW", known), `(did you mean "FAN_PWM"?)`)
	require.NotContains(t, Unknown("4", known).Error(), "did you mean")
}
