package wififw

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/klauspost/compress/zstd"
)

type reader struct {
	files files
	size  int64
}

func read(source string) (files, error) {
	file, err := os.Open(source)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	r := &reader{files: files{}}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return r.files, r.folder(os.DirFS(source))
	}
	return r.files, r.archive(file)
}

// add passes over what a Mac leaves in archives and folders, and over git's own.
func (r *reader) add(name, link string, content io.Reader) error {
	if name = path.Clean(strings.TrimPrefix(name, "/")); !fs.ValidPath(name) {
		return fmt.Errorf("%s leaves the archive", name)
	}
	if base := path.Base(name); strings.HasPrefix(base, "._") || base == ".DS_Store" || strings.HasPrefix(name, ".git/") {
		return nil
	}
	data, err := io.ReadAll(io.LimitReader(content, maxSize-r.size+1))
	r.files[name] = entry{data, link}
	if r.size += int64(len(data)); r.size > maxSize || len(r.files) > maxFiles {
		return fmt.Errorf("it is larger than the limit of 256 MiB and %d files; give only brcm, cypress and regulatory.db*", maxFiles)
	}
	return err
}

func (r *reader) folder(dir fs.FS) error {
	return fs.WalkDir(dir, ".", func(name string, e fs.DirEntry, err error) error {
		switch {
		case err != nil || e.IsDir():
			return err
		case !e.Type().IsRegular():
			link, err := fs.ReadLink(dir, name)
			if err != nil {
				return fmt.Errorf("%s is neither a file nor a symlink", name)
			}
			return r.add(name, link, bytes.NewReader(nil))
		}
		file, err := dir.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		return r.add(name, "", file)
	})
}

func (r *reader) archive(file io.Reader) (err error) {
	buffered := bufio.NewReader(file)
	file = buffered
	switch magic, _ := buffered.Peek(4); { // a short file is no tar either
	case bytes.HasPrefix(magic, []byte{0x1f, 0x8b}):
		file, err = gzip.NewReader(buffered)
	case bytes.Equal(magic, []byte{0x28, 0xb5, 0x2f, 0xfd}):
		var decoder *zstd.Decoder
		if decoder, err = zstd.NewReader(buffered); err == nil {
			defer decoder.Close()
			file = decoder
		}
	}
	// Go's reader takes an end in the padding after a file for the archive's.
	rest := &io.LimitedReader{R: file, N: 2 * maxSize}
	for archive := tar.NewReader(rest); err == nil; {
		var header *tar.Header
		if header, err = archive.Next(); errors.Is(err, io.EOF) && rest.N%512 == 0 && rest.N > 0 {
			_, err = io.Copy(io.Discard, io.LimitReader(file, 1<<20)) // so that a checksum at the end is checked
			return err
		} else if err != nil {
			break
		}
		switch header.Typeflag {
		case tar.TypeReg, tar.TypeSymlink:
			err = r.add(header.Name, header.Linkname, archive)
		case tar.TypeLink:
			original := r.files[path.Clean(strings.TrimPrefix(header.Linkname, "/"))]
			err = r.add(header.Name, original.link, bytes.NewReader(original.data))
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, tar.ErrHeader) {
		return errors.New("it is cut off, or is no tar; that may be plain, or compressed with gzip or zstd")
	}
	return err
}
