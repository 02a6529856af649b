package wifid

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/internal/wificonf"
)

// ReadFiles reads the settings files, which only root may. Of one that is too large it keeps enough to show that.
func ReadFiles(root layout.Root) (files []wifidapi.File) {
	for _, path := range layout.WifiFiles {
		switch file, err := textfile.Read(root.Path(path)); {
		case err == nil:
			files = append(files, wifidapi.File{Path: path, Text: plaintext.Cut(file.Text, wificonf.MaxFileSize+4)})
		case !errors.Is(err, fs.ErrNotExist):
			files = append(files, wifidapi.File{Path: path, Problem: strings.Replace(err.Error(), root.Path(path), path, 1)})
		}
	}
	return files
}
