package card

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
