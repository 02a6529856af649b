package sysfs

import (
	"io"
	"io/fs"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

func TestThermalZonesAndHwmon(t *testing.T) {
	sys := fstest.MapFS{
		"class/hwmon/hwmon2/device": {Mode: fs.ModeSymlink, Data: []byte("../../1-0040")},
		"class/hwmon/hwmon3/device": {Mode: fs.ModeSymlink, Data: []byte("../../1-0044")},
	}
	for name, text := range map[string]string{
		"thermal/thermal_zone0/type": "cpu-thermal", "thermal/thermal_zone0/temp": "48312",
		"hwmon/hwmon0/name": "cpu_thermal", "hwmon/hwmon0/temp1_input": "48312",
		"hwmon/hwmon1/name": "rpi_volt", "hwmon/hwmon1/in0_lcrit_alarm": "0", "hwmon/hwmon1/fan1_input": "900",
		"hwmon/hwmon2/name": "ina219", "hwmon/hwmon2/in1_input": "5104", "hwmon/hwmon2/in1_label": "bus", "hwmon/hwmon2/curr1_input": "N/A",
		"hwmon/hwmon3/name": "sht3x", "hwmon/hwmon3/temp1_input": "-5250", "hwmon/hwmon3/humidity1_input": "61500",
		"hwmon/hwmon5/name": "lm90", "hwmon/hwmon5/temp1_input": "-274000", "hwmon/hwmon5/temp2_input": "127000",
		"hwmon/hwmon5/temp2_fault": "1",
	} {
		sys["class/"+name] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	source := New(sys)
	found, err := source.Sensors()
	require.NoError(t, err)

	type seen struct {
		kind   sensor.Type
		name   string
		values []float64
		failed bool
	}
	got := map[string]seen{}
	for _, s := range found {
		err := s.Sample(t.Context(), 0, func(r sensor.Reading) error {
			got[s.Info().Handle] = seen{s.Info().Type, s.Info().Name, r.Values, r.Err != nil}
			return io.EOF
		})
		require.ErrorIs(t, err, io.EOF)
	}
	require.Equal(t, map[string]seen{
		"thermal/cpu-thermal":          {sensor.SoCTemperature, "cpu-thermal", []float64{48.312}, false},
		"hwmon/ina219@1-0040/in1":      {sensor.Voltage, "ina219 bus", []float64{5.104}, false},
		"hwmon/ina219@1-0040/curr1":    {sensor.Current, "ina219 curr1", nil, true},
		"hwmon/sht3x@1-0044/temp1":     {sensor.AmbientTemperature, "sht3x temp1", []float64{-5.25}, false},
		"hwmon/sht3x@1-0044/humidity1": {sensor.Humidity, "sht3x humidity1", []float64{61.5}, false},
		"hwmon/lm90/temp1":             {sensor.DeviceTemperature, "lm90 temp1", nil, true},
		"hwmon/lm90/temp2":             {sensor.DeviceTemperature, "lm90 temp2", nil, true},
	}, got)

	again, err := source.Sensors()
	require.NoError(t, err)
	require.True(t, found[0] == again[0], "a sensor that has stayed is the same") //nolint:testifylint // == is the contract
}

func TestChipsOfOneNameKeepTheirHandles(t *testing.T) {
	for _, numbers := range [][]string{{"hwmon1", "hwmon2"}, {"hwmon2", "hwmon1"}} {
		sys := fstest.MapFS{}
		for i, port := range []string{"left", "right"} {
			dir := "devices/" + port + "/hwmon/" + numbers[i]
			sys["class/hwmon/"+numbers[i]] = &fstest.MapFile{Mode: fs.ModeSymlink, Data: []byte("../../" + dir)}
			for name, text := range map[string]string{"name": "twin", "in0_input": "5000", "in0_label": port} {
				sys[dir+"/"+name] = &fstest.MapFile{Data: []byte(text)}
			}
		}
		found, err := New(sys).Sensors()
		require.NoError(t, err)
		names := map[string]string{}
		for _, s := range found {
			names[s.Info().Handle] = s.Info().Name
		}
		require.Equal(t, map[string]string{"hwmon/twin/in0": "twin left", "hwmon/twin+/in0": "twin right"}, names)
	}
}

func TestOneWireThermometerKeepsItsHandleAndIsChecked(t *testing.T) {
	for pad, want := range map[string][]float64{
		"72 01 4b 46 7f ff 0e 10 57 : crc=57 YES": {23.125},
		"50 05 4b 46 7f ff 0c 10 1c : crc=1c YES": nil,
	} {
		source := New(fstest.MapFS{
			"class/hwmon/hwmon0/device":               {Mode: fs.ModeSymlink, Data: []byte("../../28-0316a2795b0f")},
			"class/hwmon/hwmon0/name":                 {Data: []byte("w1_slave_temp\n")},
			"class/hwmon/hwmon0/temp1_input":          {Data: []byte("85000\n")},
			"bus/w1/devices/28-0316a2795b0f/w1_slave": {Data: []byte(pad)},
		})
		found, err := source.Sensors()
		require.NoError(t, err)
		require.Len(t, found, 1)
		require.Equal(t, "hwmon/w1_slave_temp@28-0316a2795b0f/temp1", found[0].Info().Handle)
		require.ErrorIs(t, found[0].Sample(t.Context(), 0, func(r sensor.Reading) error {
			require.Equal(t, want, r.Values)
			require.Equal(t, want == nil, r.Err != nil)
			return io.EOF
		}), io.EOF)
		again, err := source.Sensors()
		require.NoError(t, err)
		require.True(t, found[0] == again[0]) //nolint:testifylint // == is the contract
	}
}
