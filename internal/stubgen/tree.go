package stubgen

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Tree generates the stubs for every .varlink file below root. It returns
// their source by the path where it belongs; each directory is one package.
func Tree(root string) (map[string][]byte, error) {
	stubs := map[string][]byte{}
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".varlink" {
			return err
		}
		dir, err := filepath.Abs(filepath.Dir(path))
		if err != nil {
			return err
		}
		output := filepath.Join(filepath.Dir(path), OutputName)
		if stubs[output] != nil {
			return fmt.Errorf("%s: a directory holds one interface, and this one has another", path)
		}
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		iface, err := Parse(path, string(text))
		if err != nil {
			return err
		}
		stubs[output], err = iface.Generate(filepath.Base(dir))
		return err
	})
	return stubs, err
}
