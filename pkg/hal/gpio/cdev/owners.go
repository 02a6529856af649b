package cdev

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// A pin that serves a driver as I²C, SPI or the like has no consumer, and not
// every kernel even calls it used. The device tree says whose it is.

// muxed has the devices in /sys that the device tree gives pins of one chip to, by offset.
type muxed map[int][]string

// muxedPins has them by the name of the chip. The tree does not change.
var muxedPins sync.Map

func muxedOf(chip string) muxed {
	known, ok := muxedPins.Load(chip)
	if !ok {
		known = readMuxed("/sys", chip)
		muxedPins.Store(chip, known)
	}
	return known.(muxed)
}

// owner names the driver that has a pin now. A device without one, as the controllers of a Pi 5, leaves its pins free.
func (m muxed) owner(offset int) string {
	for _, device := range m[offset] {
		if driver, err := os.Readlink(filepath.Join(device, "driver")); err == nil {
			return "the kernel's driver " + filepath.Base(driver)
		}
	}
	return ""
}

func readMuxed(sys, chip string) muxed {
	groups := map[uint32][]int{}
	controller := filepath.Join(sys, "bus/gpio/devices", chip, "of_node")
	children, _ := os.ReadDir(controller) // a chip need not be in a device tree
	for _, child := range children {
		group := filepath.Join(controller, child.Name())
		if handle := cells(group, "phandle"); len(handle) == 1 {
			groups[handle[0]] = pinsOf(group)
		}
	}
	if len(groups) == 0 {
		return nil
	}
	pins := muxed{}
	for _, kind := range []string{"platform", "amba"} {
		devices, _ := filepath.Glob(filepath.Join(sys, "bus", kind, "devices/*")) // the pattern is valid
		for _, device := range devices {
			for _, handle := range cells(device, "of_node/pinctrl-0") {
				for _, offset := range groups[handle] {
					pins[offset] = append(pins[offset], device)
				}
			}
		}
	}
	return pins
}

// pinsOf returns the pins that a group gives another function than GPIO, in Broadcom's form or the generic one.
func pinsOf(group string) (offsets []int) {
	const firstAlternative = 2 // after input and output
	functions := cells(group, "brcm,function")
	for i, pin := range cells(group, "brcm,pins") {
		if len(functions) > 0 && functions[min(i, len(functions)-1)] >= firstAlternative {
			offsets = append(offsets, int(pin))
		}
	}
	if function := texts(group, "function"); len(function) == 0 || strings.HasPrefix(function[0], "gpio") {
		return offsets
	}
	for _, pin := range texts(group, "pins") {
		if offset, err := strconv.Atoi(strings.TrimPrefix(pin, "gpio")); err == nil {
			offsets = append(offsets, offset)
		}
	}
	return offsets
}

func cells(node, property string) (values []uint32) {
	data, _ := os.ReadFile(filepath.Join(node, property)) // one that is absent has none
	for cell := range slices.Chunk(data[:len(data)&^3], 4) {
		values = append(values, binary.BigEndian.Uint32(cell))
	}
	return values
}

func texts(node, property string) []string {
	data, _ := os.ReadFile(filepath.Join(node, property)) // one that is absent has none
	return strings.FieldsFunc(string(data), func(r rune) bool { return r == 0 })
}
