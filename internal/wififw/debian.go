package wififw

import (
	"errors"
	"io"
	"path"
	"strconv"
	"strings"
)

// A .deb is an ar archive: its magic, and then for each member a header with the name and the size.
const (
	debMagic   = "!<arch>\n"
	headerSize = 60
	nameEnd    = 16
	sizeAt     = 48
	sizeEnd    = 58
)

// debData returns the member of a .deb that has its files, which is a tar and may be compressed.
func debData(deb io.Reader) (io.Reader, error) {
	header := make([]byte, headerSize)
	for skip := int64(len(debMagic)); ; {
		_, skipErr := io.CopyN(io.Discard, deb, skip)
		_, readErr := io.ReadFull(deb, header)
		size, sizeErr := strconv.ParseUint(strings.TrimSpace(string(header[sizeAt:sizeEnd])), 10, 32)
		if errors.Join(skipErr, readErr, sizeErr) != nil {
			return nil, errors.New("it is cut off, or is no .deb: it has no data.tar")
		}
		if strings.HasPrefix(string(header[:nameEnd]), "data.tar") {
			return io.LimitReader(deb, int64(size)), nil
		}
		skip = int64(size + size%2)
	}
}

// alternatives has the links that a Debian package makes as it is installed, and that are therefore missing from
// it, or lead to /etc. Each gets Raspberry Pi's default, or the signature that a kernel other than Debian's trusts.
var alternatives = map[string]string{
	"cypress/cyfmac43455-sdio.bin": "cyfmac43455-sdio-standard.bin",
	"brcm/brcmfmac43455-sdio.bin":  "brcmfmac43455-sdio-standard.bin",
	"regulatory.db":                "regulatory.db-upstream",
	"regulatory.db.p7s":            "regulatory.db.p7s-upstream",
}

// install does what installing the package would.
func (f files) install() {
	for name, e := range f {
		if strings.HasPrefix(e.link, "/usr/lib/firmware/") { // the device has no /usr/lib
			f[name] = entry{link: strings.TrimPrefix(e.link, "/usr")}
		}
	}
	for name, target := range alternatives {
		if !f.hasContent(name) && f.hasContent(path.Join(path.Dir(name), target)) {
			f[name] = entry{link: target}
		}
	}
}
