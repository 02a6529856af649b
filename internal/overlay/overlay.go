// Package overlay finds the lines of a Raspberry Pi's config.txt that will not do what they say. It applies
// dtoverlay and dtparam to each board's device tree as the firmware would, and looks the devices up in the kernel.
//
// One card boots every model, so a line is at fault only if it works on none that its section covers.
package overlay

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/textfile"
)

const (
	overlaysDir   = "overlays/"
	overlaySuffix = ".dtbo"
	overlayMap    = overlaysDir + "overlay_map.dtb"
)

// Finding is what is wrong with a line.
type Finding struct {
	// Line counts from 1.
	Line    int
	Problem string
	// Undriven has the devices, if the problem is that they get no driver.
	Undriven []Device
}

// Device is one that gets no driver.
type Device struct {
	Compatible string
	// Module has its driver, if one has.
	Module string
}

// A subject is one thing that can go wrong: a line's overlay, one of its parameters, or its devices.
type subject struct{ line, part int }

// The parts of a line, in the order of their findings. Its parameters lie between these.
const partOverlay, partDevices = -1, maxLine

// outcomes has how each subject went on each board that has got to it.
type outcomes map[subject][]error

// Check returns the findings for a config.txt, given the files of its boot partition.
func Check(config string, files map[string][]byte, kernel *Kernel) (findings []Finding) {
	statements, tooLong := parseConfig(config)
	for _, line := range tooLong {
		const remedy = "parameters can follow on dtparam lines"
		problem := fmt.Sprintf("the firmware reads only %d characters of a line; %s", maxLine, remedy)
		findings = append(findings, Finding{Line: line, Problem: problem})
	}
	folded := map[string][]byte{} // FAT knows no case
	for name, content := range files {
		folded[strings.ToLower(name)] = content
	}
	all := outcomes{}
	for _, name := range sortedKeys(folded) {
		if path.Dir(name) != "." || path.Ext(name) != ".dtb" || len(statements) == 0 {
			continue
		}
		// Linux's own trees lie beside those that the firmware uses, and have no parameters.
		if base, err := newTunable(folded[name]); err == nil && base.params() != nil {
			all.try(newBoard(base, folded), statements, kernel)
		}
	}
	inOrder := func(a, b subject) int { return cmp.Or(a.line-b.line, a.part-b.part) }
	for _, s := range slices.SortedFunc(maps.Keys(all), inOrder) {
		if err := verdict(all[s]); err != nil {
			devices, _ := errors.AsType[noDriver](err)
			findings = append(findings, Finding{s.line, err.Error(), devices})
		}
	}
	slices.SortStableFunc(findings, func(a, b Finding) int { return a.Line - b.Line })
	return findings
}

func (o outcomes) add(line, part int, err error) {
	o[subject{line, part}] = append(o[subject{line, part}], err)
}

func (o outcomes) try(b *board, statements []statement, kernel *Kernel) {
	effective := map[int]bool{}
	for _, s := range statements {
		if !s.appliesTo(b.root.texts("compatible")) {
			continue
		}
		if s.loads {
			err := b.load(s.overlay, s.line)
			if o.add(s.line, partOverlay, err); err != nil {
				continue
			}
			effective[s.line] = true
		}
		for i, param := range s.params {
			err := b.setParam(param, s.line)
			// One that is unknown may belong to an overlay that has failed.
			if _, unknown := errors.AsType[unknownParam](err); !unknown || !b.failed {
				o.add(s.line, i, err)
			}
			effective[s.line] = effective[s.line] || err == nil
		}
	}
	if b.finish(); !kernel.legible() {
		return
	}
	undriven := b.undriven(kernel)
	for line, did := range effective {
		if len(undriven[line]) > 0 {
			o.add(line, partDevices, noDriver(undriven[line]))
		} else if did {
			o.add(line, partDevices, nil)
		}
	}
}

// verdict is nil if a subject works on any board. Otherwise it is that of the board which comes nearest.
func verdict(errs []error) error {
	if slices.Contains(errs, nil) {
		return nil
	}
	var known []string
	for _, err := range errs {
		if unknown, ok := errors.AsType[unknownParam](err); ok {
			known = append(known, unknown.known...)
		}
	}
	nearest := slices.MinFunc(errs, func(a, b error) int { return distance(a) - distance(b) })
	if unknown, ok := errors.AsType[unknownParam](nearest); ok {
		unknown.known = known
		return unknown
	}
	return nearest
}

func distance(err error) int {
	if _, unknown := errors.AsType[unknownParam](err); unknown {
		return 1 // another board may know it, and refuse its value
	}
	devices, _ := errors.AsType[noDriver](err)
	return len(devices)
}

type unknownParam struct {
	name, overlay string
	known         []string
}

func (u unknownParam) Error() string {
	owner := "the board has no"
	if u.overlay != "" {
		owner = fmt.Sprintf("neither the overlay %s nor the board has a", u.overlay)
	}
	return fmt.Sprintf("%s parameter %q%s", owner, u.name, textfile.Suggest(u.name, u.known))
}

type noDriver []Device

func (devices noDriver) Error() string {
	var absent, problems []string
	for _, d := range devices {
		if d.Module == "" {
			absent = append(absent, fmt.Sprintf("%q", d.Compatible))
		} else {
			const unloaded = "the driver for %q is the module %s, which nothing loads"
			problems = append(problems, fmt.Sprintf(unloaded, d.Compatible, d.Module))
		}
	}
	if len(absent) > 0 {
		problems = slices.Insert(problems, 0, "the kernel has no driver for "+strings.Join(absent, " or "))
	}
	return strings.Join(problems, "; ")
}

func suggestOverlay(name string, files map[string][]byte) string {
	var known []string
	for _, file := range sortedKeys(files) {
		if stem, ok := strings.CutSuffix(file, overlaySuffix); ok {
			known = append(known, path.Base(stem))
		}
	}
	return textfile.Suggest(name, known)
}
