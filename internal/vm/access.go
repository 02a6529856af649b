package vm

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/secrets"
	"github.com/rubus-os/rubus/internal/squashfs/reader"
)

// AccessOf reads from a card's image how its system lets people in.
func AccessOf(path string) (secrets.Access, error) {
	image, err := os.Open(path)
	if err != nil {
		return secrets.Access{}, err
	}
	defer image.Close()
	boot, err := openFirmware(image, false)
	if err != nil {
		return secrets.Access{}, fmt.Errorf("%s: %w", path, err)
	}
	root := card.Root(card.RootOf(boot.cmdline))
	read := func(name string) string {
		content, readErr := reader.ReadFile(root.In(image), name)
		if !errors.Is(readErr, fs.ErrNotExist) {
			err = cmp.Or(err, readErr)
		}
		return strings.TrimSpace(string(content))
	}
	access := secrets.Access{
		Password: read(layout.Password), CertPEM: read(layout.Certificate),
		HTTPPort: cmp.Or(read(layout.HTTPPort), "80"), HTTPSPort: cmp.Or(read(layout.HTTPSPort), "443"),
	}
	if err != nil {
		return access, fmt.Errorf("%s: %w", path, err)
	}
	return access, nil
}
