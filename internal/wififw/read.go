package wififw

import (
	"archive/tar"
	"archive/zip"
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
	"github.com/ulikunitz/xz"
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
	if strings.EqualFold(path.Ext(source), ".zip") {
		zipped, err := zip.OpenReader(source)
		if err != nil {
			return nil, err
		}
		defer zipped.Close()
		return r.files, r.zipped(zipped.File)
	}
	return r.files, r.archive(file)
}

// add passes over what a Mac leaves in archives and folders, and over git's own.
func (r *reader) add(name, link string, content io.Reader) error {
	if name = path.Clean(strings.TrimPrefix(name, "/")); !fs.ValidPath(name) {
		return fmt.Errorf("%s leaves the archive", name)
	}
	if base := path.Base(name); strings.HasPrefix(base, "._") || base == ".DS_Store" || strings.Contains("/"+name, "/.git/") {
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
		case err == nil && e.IsDir() && e.Name() == ".git":
			return fs.SkipDir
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

func (r *reader) zipped(members []*zip.File) error {
	for _, member := range members {
		if member.Mode().IsDir() {
			continue
		}
		content, err := member.Open()
		if err != nil {
			return err
		}
		var link []byte
		if member.Mode()&fs.ModeSymlink != 0 { // its content is its target
			link, err = io.ReadAll(io.LimitReader(content, maxLinkSize))
		}
		if err := errors.Join(err, r.add(member.Name, string(link), content), content.Close()); err != nil {
			return err
		}
	}
	return nil
}

func beginsWith(file *bufio.Reader, magic string) bool {
	start, _ := file.Peek(len(magic)) // a shorter file does not
	return string(start) == magic
}

func decompress(file *bufio.Reader) (io.Reader, error) {
	switch {
	case beginsWith(file, "\x1f\x8b"):
		return gzip.NewReader(file)
	case beginsWith(file, "\x28\xb5\x2f\xfd"):
		return zstd.NewReader(file, zstd.WithDecoderConcurrency(1)) // so there is nothing to close
	case beginsWith(file, "\xfd7zXZ\x00"):
		return xz.NewReader(file)
	}
	return file, nil
}

// archive reads a tar or a .deb.
func (r *reader) archive(file io.Reader) error {
	buffered := bufio.NewReader(file)
	if beginsWith(buffered, debMagic) {
		data, err := debData(buffered)
		if err != nil {
			return err
		}
		buffered = bufio.NewReader(data)
	}
	file, err := decompress(buffered)
	// Go's reader takes an end in the padding after a file for the archive's.
	rest := &io.LimitedReader{R: file, N: 2 * maxSize}
	for archive := tar.NewReader(rest); err == nil; {
		var header *tar.Header
		if header, err = archive.Next(); errors.Is(err, io.EOF) && rest.N%512 == 0 && rest.N > 0 {
			_, err = io.Copy(io.Discard, io.LimitReader(file, 1<<20)) // so that a checksum at the end is checked
			if !errors.Is(err, io.ErrUnexpectedEOF) {
				return err
			}
		}
		if err != nil {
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
		return errors.New("it is cut off, or is no tar; that may be plain, or compressed with gzip, xz or zstd, or be in a .deb")
	}
	return err
}
