package test

import (
	"strings"

	"github.com/stretchr/testify/assert"
)

// checkMistypedNames gives each command a name that is nearly right.
func checkMistypedNames(d device) {
	for _, c := range []struct {
		line   string
		status int
		meant  string
	}{
		{`restart thermomter`, 1, `"thermometer"`},
		{`logs thermomter`, 1, `"thermometer"`},
		{`uninstall --yes thermomter`, 1, `"thermometer"`},
		{`pull thermomter`, 1, `"thermometer"`},
		{`apps revoke thermomter sensors`, 1, `"thermometer"`},
		{`apps revoke thermometer sensor`, 1, `"sensors"`},
		{`dump conectivity`, 1, `"connectivity"`},
		{`services io.rubus.Sensors`, 1, `"io.rubus.Sensor"`},
		{`call Sensor.List`, 1, `"io.rubus.Sensor"`},
		{`call io.rubus.Sensor.list`, 1, `"List"`},
		{`call io.rubus.Init.Restart {"nmae":"x"}`, 1, `"name"`},
		{`call --more io.rubus.Sensor.Listen {"handle":"thermal/simulated"}`, 1, `"thermal/simulated-cpu"`},
		{`call io.rubus.Settings.List {"namespace":"thermomter"}`, 0, `"thermometer"`},
		{`sensors watch thermal/simulated-cup`, 1, `"thermal/simulated-cpu"`},
		{`sensors scan ic21`, 1, `"i2c1"`},
		{`network set eht0`, 1, `"eth0"`},
		{`network set eht0 --address 192.0.2.7/24 --gateway 192.0.3.1`, 1, `192.0.2.1`},
		{`time zone berlin`, 1, `"Europe/Berlin"`},
		{`wifi region EN`, 1, `GB or US`},
	} {
		out, status := rubus(d.t, append(strings.Fields(c.line), "--device", d.URL)...)
		assert.Equal(d.t, c.status, status, c.line)
		assert.Contains(d.t, out, "(did you mean "+c.meant+"?)", c.line)
		assert.NotContains(d.t, out, `{"`, c.line)
	}
	out, _ := rubus(d.t, "call", "io.rubus.Sensor", "--device", d.URL)
	assert.Contains(d.t, out, "is an interface; add one of its methods: List")
	assert.NotContains(d.t, d.rubus("call", "io.rubus.Settings.List", `{"namespace": "thermometer"}`), "Warning")
}
