package nl80211

import (
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/textfile"
)

// defaultParameters leaves roaming to the Wi-Fi service. The firmware's own is known to drop links.
var defaultParameters = map[string][]string{"brcmfmac": {"roamoff=1"}}

var (
	// A word ends at a space outside quotes, as on the kernel's command line.
	wordPattern = regexp.MustCompile(`(?:[^\s"]|"[^"]*"?)+`)
	// A module names each of its parameters so.
	parameterPattern = regexp.MustCompile(`\x00parmtype=(\w+):`)
)

// underscored evens out the two ways to write the name of a module or a parameter.
func underscored(name string) string { return strings.ReplaceAll(name, "-", "_") }

// readParameters returns what the user has set, by module. The kernel applies none of that to a module that
// is loaded later, so it reads what modprobe would: /etc/modprobe.d, and then the kernel's command line.
func readParameters(root fs.FS) (parameters map[string][]string, problems []error) {
	parameters = map[string][]string{}
	names, _ := fs.Glob(root, "etc/modprobe.d/*.conf") // the pattern is valid
	for _, name := range names {
		var file textfile.File
		data, err := fs.ReadFile(root, name)
		if err == nil {
			file, err = textfile.Decode("/"+name, data)
		}
		if err != nil {
			problems = append(problems, err)
		}
		addOptions(parameters, file.Text)
	}
	line, _ := fs.ReadFile(root, "proc/cmdline") // then it has none
	addArguments(parameters, string(line))
	return parameters, problems
}

// addOptions takes the lines "options MODULE NAME=VALUE...".
func addOptions(parameters map[string][]string, text string) {
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", "")) {
		words := wordPattern.FindAllString(strings.TrimSpace(line), -1)
		if comment := slices.IndexFunc(words, func(word string) bool { return word[0] == '#' }); comment >= 0 {
			words = words[:comment]
		}
		if len(words) > 2 && words[0] == "options" {
			module := underscored(words[1])
			parameters[module] = append(parameters[module], words[2:]...)
		}
	}
}

// addArguments takes the words "MODULE.NAME=VALUE".
func addArguments(parameters map[string][]string, line string) {
	for _, word := range wordPattern.FindAllString(strings.TrimSpace(line), -1) {
		if word == "--" { // the rest is init's
			return
		}
		if rest, quoted := strings.CutPrefix(word, `"`); quoted { // the quote may stand before the name or the value
			word = strings.Replace(rest, "=", `="`, 1)
		}
		if module, parameter, found := strings.Cut(word, "."); found && !strings.Contains(module, "=") {
			parameters[underscored(module)] = append(parameters[underscored(module)], parameter)
		}
	}
}

// sift parts the parameters that a module has from the rest, which the kernel would pass over.
func sift(module string, image []byte, parameters []string) (known []string, unknown []error) {
	if parameters == nil {
		return nil, nil
	}
	names := []string{"dyndbg", "async_probe"} // every module has these
	for _, match := range parameterPattern.FindAllSubmatch(image, -1) {
		names = append(names, string(match[1]))
	}
	for _, parameter := range parameters {
		if name, _, _ := strings.Cut(parameter, "="); slices.Contains(names, underscored(name)) {
			known = append(known, parameter)
		} else {
			near := textfile.Suggest(name, names)
			unknown = append(unknown, fmt.Errorf("%s has no parameter %q%s", module, name, near))
		}
	}
	return known, unknown
}
