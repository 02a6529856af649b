package overlay

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// foreignHandles is where the phandles begin by which an overlay is made to refer to the board's nodes.
const foreignHandles = 1 << 30

// A board plays the firmware of one model: it applies config.txt to that model's tree.
type board struct {
	*tunable
	files map[string][]byte
	// before counts the devices of the untouched tree, by their compatible.
	before map[string]int
	// exported has the labels that overlays have added.
	exported map[string]bool

	// open is the overlay that takes parameters. It is nil if there is none, or if it has failed.
	open     *tunable
	openName string
	openLine int
	failed   bool
}

func newBoard(base *tunable, files map[string][]byte) *board {
	b := &board{tunable: base, files: files, before: map[string]int{}, exported: map[string]bool{}}
	eachDevice(base.root, 0, func(device *node, _ int) { b.before[device.text("compatible")]++ })
	return b
}

// eachDevice visits the devices below n that are switched on, each with the latest line that it took for that.
func eachDevice(n *node, cause int, visit func(device *node, cause int)) {
	for _, child := range n.children {
		if !child.enabled() {
			continue
		}
		cause := cmp.Or(child.cause, cause)
		if child.text("compatible") != "" {
			visit(child, cause)
		}
		eachDevice(child, cause, visit)
	}
}

// platform is the name that overlay_map.dtb has for the board's chip.
func (b *board) platform() string {
	for _, chip := range []string{"bcm2711", "bcm2712"} {
		if slices.Contains(b.root.texts("compatible"), "brcm,"+chip) {
			return chip
		}
	}
	return "bcm2835"
}

// remap returns what is loaded for an overlay's name, which may come with parameters.
func (b *board) remap(name string) (string, error) {
	entries, _ := parseTree(b.files[overlayMap]) // without it, each name stands for itself
	switch entry := entries.child(name); {
	case entry == nil:
		return name, nil
	case entry.has(b.platform()):
		return cmp.Or(entry.text(b.platform()), name), nil
	case entry.has("renamed"):
		return entry.text("renamed"), nil
	case entry.has("deprecated"):
		return "", fmt.Errorf("the overlay %s is no longer there: %s", name, entry.text("deprecated"))
	default:
		chips := strings.Join(slices.Sorted(maps.Keys(entry.props)), " or ")
		return "", fmt.Errorf("the overlay %s is not for this board, but for those with a %s", name, chips)
	}
}

// load merges the open overlay, and opens another.
func (b *board) load(name string, line int) (err error) {
	if b.finish(); name == "" {
		return nil
	}
	defer func() { b.failed = err != nil }()
	mapped, err := b.remap(name)
	if err != nil {
		return err
	}
	mapped, preset, _ := strings.Cut(mapped, ",")
	blob, ok := b.files[strings.ToLower(overlaysDir+mapped+overlaySuffix)]
	if !ok {
		return fmt.Errorf("there is no overlay %q%s", mapped, suggestOverlay(mapped, b.files))
	}
	overlay, err := newTunable(blob)
	if err == nil {
		err = b.link(overlay)
	}
	if err != nil {
		return fmt.Errorf("the overlay %s cannot be applied: %w", name, err)
	}
	b.open, b.openName, b.openLine = overlay, name, line
	for _, param := range splitParams(preset) {
		_ = b.setParam(param, line) // it is not the user's
	}
	return nil
}

// link resolves an overlay's references to the board's labels. Each place is "PATH:PROPERTY:OFFSET".
func (b *board) link(overlay *tunable) error {
	fixups := overlay.root.child("__fixups__")
	for i, label := range slices.Sorted(maps.Keys(fixups.properties())) {
		handle := foreignHandles + uint32(i)
		if path := b.root.child("__symbols__").text(label); path != "" {
			overlay.handles[handle] = b.root.find(path)
		} else if !b.exported[label] {
			return fmt.Errorf("the board has no %q", label)
		}
		for _, place := range fixups.texts(label) {
			path, rest, _ := strings.Cut(place, ":")
			property, digits, _ := strings.Cut(rest, ":")
			value := overlay.root.find(path).properties()[property]
			offset, err := strconv.Atoi(digits)
			if err != nil || offset < 0 || offset > len(value)-4 {
				return errMalformed
			}
			binary.BigEndian.PutUint32(value[offset:], handle)
		}
	}
	return nil
}

// setParam takes "NAME" or "NAME=VALUE". The open overlay's parameters hide the board's.
func (b *board) setParam(param string, line int) error {
	name, value, ok := strings.Cut(param, "=")
	if !ok {
		value = "on"
	}
	for _, tree := range []*tunable{b.open, b.tunable} {
		if _, ok := tree.params()[name]; !ok {
			continue
		}
		if err := tree.apply(name, value, line); err != nil {
			return fmt.Errorf("the parameter %s cannot be %q: %w", name, value, err)
		}
		return nil
	}
	return unknownParam{name, b.openName, slices.Concat(sortedKeys(b.open.params()), sortedKeys(b.params()))}
}

func sortedKeys(m map[string][]byte) []string { return slices.Sorted(maps.Keys(m)) }

// finish merges the open overlay into the board's tree.
func (b *board) finish() {
	overlay, line := b.open, b.openLine
	if b.open, b.openName, b.failed = nil, "", false; overlay == nil {
		return
	}
	// Fragments that change the overlay itself come first.
	for _, inward := range []bool{true, false} {
		for _, fragment := range overlay.root.children {
			content, target := fragment.child(active), overlay.handles[cellOf(fragment.props["target"])]
			if path := fragment.text("target-path"); path != "" {
				target = b.root.find(path)
			}
			circular := target.within(content) || content.within(target)
			if content == nil || circular || target.within(overlay.root) != inward {
				continue
			}
			if target == nil { // another overlay, or a HAT's own, may bring it
				target = b.root.add(fragment.text("target-path"))
			}
			target.merge(content, line)
		}
	}
	for label := range overlay.root.child("__exports__").properties() {
		b.exported[label] = true
	}
}

// undriven returns the devices that get no driver, by the line that has brought them.
// One that has only moved, as Bluetooth does to another UART, is not that line's doing.
func (b *board) undriven(kernel *Kernel) map[int][]Device {
	now := map[string]int{}
	eachDevice(b.root, 0, func(device *node, _ int) { now[device.text("compatible")]++ })
	found := map[int][]Device{}
	eachDevice(b.root, 0, func(device *node, cause int) {
		// A device also needs the buses above it, which another line may have switched on.
		for n := device; n != b.root && cause != 0; n = n.parent {
			name := n.text("compatible")
			if now[name] <= b.before[name] {
				continue
			}
			if ok, module := kernel.drives(n); !ok && !slices.Contains(found[cause], Device{name, module}) {
				found[cause] = append(found[cause], Device{name, module})
			}
		}
	})
	return found
}
