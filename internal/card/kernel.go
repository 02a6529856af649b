package card

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// KernelArch returns the GOARCH of a kernel image, or "" if it is none.
func KernelArch(image []byte) string {
	for arch, header := range map[string]struct {
		offset int
		magic  string
	}{
		"arm64": {0x38, "ARM\x64"},
		"amd64": {0x202, "HdrS"},
		"arm":   {0x24, "\x18\x28\x6f\x01"},
	} {
		if end := header.offset + len(header.magic); len(image) >= end && string(image[header.offset:end]) == header.magic {
			return arch
		}
	}
	return ""
}

var rootArgument = regexp.MustCompile(`(^|\s)root=\S*`)

// WithRoot returns a kernel command line that boots from partition 2 or 3 of the card with that ID.
func WithRoot(cmdline string, id ID, partition int) string {
	if !rootArgument.MatchString(cmdline) {
		return id.RootArgument(partition) + " " + cmdline
	}
	return rootArgument.ReplaceAllString(cmdline, "${1}"+id.RootArgument(partition))
}

// Argument returns the value of a kernel argument. As in the kernel, the last one counts.
func Argument(cmdline, name string) (value string) {
	for argument := range strings.FieldsSeq(cmdline) {
		if v, ok := strings.CutPrefix(argument, name+"="); ok {
			value = v
		}
	}
	return value
}

// RootOf returns the root partition that a command line names.
func RootOf(cmdline string) int {
	if strings.HasSuffix(Argument(cmdline, "root"), "/PARTNROFF=2") {
		return 3
	}
	return 2
}

// IDIn returns the ID of the card that a command line boots from. That outlasts a change of hostname.
func IDIn(cmdline string) (id ID, err error) {
	if _, err := fmt.Sscanf(strings.ToLower(Argument(cmdline, "root")), "partuuid="+guidPrefix+"%8x", &id); err != nil {
		return 0, errors.New("the kernel's root= is not the PARTUUID of a gokrazy card")
	}
	return id, nil
}
