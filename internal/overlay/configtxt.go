package overlay

import (
	"slices"
	"strings"
)

// maxLine is how much of a line the firmware reads.
const maxLine = 98

// A statement is a line of config.txt that changes the device tree.
type statement struct {
	line int
	// model is the filter that it is under, such as "pi5"; empty for all.
	model string
	// loads is set for dtoverlay, which with no name only ends the scope of the overlay before.
	loads   bool
	overlay string
	params  []string
}

// models has, for each filter, how the compatible of a board that it matches may end.
var models = map[string][]string{
	"pi1": nil, "cm1": nil,
	"pi0": {"zero-2-w"}, "pi0w": {"zero-2-w"}, "pi02": {"zero-2-w"}, "cm0": {",0-compute-module"},
	"pi2":  {",2-model-b", ",2-model-b-rev2"},
	"pi3":  {",3-model-b", ",3-model-a-plus", ",3-model-b-plus", ",3-compute-module"},
	"pi3+": {",3-model-a-plus", ",3-model-b-plus"}, "cm3": {",3-compute-module"}, "cm3+": {",3-compute-module"},
	"pi4": {",bcm2711"}, "pi400": {",400"}, "cm4": {",4-compute-module"}, "cm4s": {",4-compute-module-s"},
	"pi5": {",bcm2712"}, "pi500": {",500"}, "cm5": {",5-compute-module"},
}

func (s statement) appliesTo(compatible []string) bool {
	return s.model == "" || slices.ContainsFunc(models[s.model], func(end string) bool {
		return slices.ContainsFunc(compatible, func(name string) bool { return strings.HasSuffix(name, end) })
	})
}

// parseConfig returns the statements, and the lines that are too long. A filter that depends on
// more than the model, such as a pin or a serial number, is taken to hold.
func parseConfig(text string) (statements []statement, tooLong []int) {
	model, none := "", false
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			continue
		}
		if line, _, _ = strings.Cut(line, " #"); len(strings.TrimSpace(line)) > maxLine && !none {
			line, tooLong = line[:maxLine], append(tooLong, i+1)
		}
		if filter, ok := strings.CutPrefix(strings.ToLower(line), "["); ok {
			filter, _, _ = strings.Cut(filter, "]")
			if _, isModel := models[filter]; isModel {
				model = filter
			} else if filter == "all" {
				model, none = "", false
			}
			none = none || filter == "none"
		} else if s, ok := parseStatement(line); ok && !none {
			s.line, s.model = i+1, model
			statements = append(statements, s)
		}
	}
	return statements, tooLong
}

func parseStatement(line string) (s statement, ok bool) {
	key, value, _ := strings.Cut(line, "=")
	switch strings.TrimSpace(key) {
	case "dtoverlay", "device_tree_overlay":
		end := strings.IndexAny(value+",", ",:")
		s.loads, s.overlay, value = true, strings.TrimSpace(value[:end]), value[min(end+1, len(value)):]
		s.overlay = strings.TrimSuffix(strings.TrimPrefix(s.overlay, overlaysDir), overlaySuffix)
	case "dtparam", "device_tree_param":
	default:
		return s, false
	}
	s.params = splitParams(value)
	return s, true
}

func splitParams(list string) (params []string) {
	for param := range strings.SplitSeq(list, ",") {
		if param = strings.TrimSpace(param); param != "" {
			params = append(params, param)
		}
	}
	return params
}
