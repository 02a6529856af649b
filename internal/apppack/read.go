package apppack

import (
	"archive/tar"
	"bufio"
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"debug/elf"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/gzip"

	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/durable"
)

// Reader is a package whose index has a good signature. Its files are still to be read.
type Reader struct {
	// Digest is that of the index, and so of everything; Key is the signer's. Both are in hex.
	Digest, Key string
	Arch        string
	// Size is that of its files.
	Size int64

	files   []file
	stream  io.Reader
	archive *tar.Reader
}

func damaged(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the package is cut short")
	}
	return fmt.Errorf("the package is damaged: %w", err)
}

// Open reads up to the files.
func Open(source io.Reader) (*Reader, error) {
	// Both are bounded, since the one can be large without the other.
	const bound = MaxSize + 8<<20
	inflated, err := gzip.NewReader(bufio.NewReader(io.LimitReader(source, bound)))
	if err != nil {
		return nil, errors.New(`that is not a package; "rubus pack" makes one`)
	}
	r := &Reader{stream: io.LimitReader(inflated, bound)}
	r.archive = tar.NewReader(r.stream)
	text, err := r.small(indexName, maxIndex)
	if err != nil {
		return nil, err
	}
	signature, err := r.small(signatureName, ed25519.PublicKeySize+ed25519.SignatureSize)
	if err != nil {
		return nil, err
	}
	key := signature[:min(len(signature), ed25519.PublicKeySize)]
	if len(key) != ed25519.PublicKeySize || !ed25519.Verify(key, append([]byte(context), text...), signature[len(key):]) {
		return nil, errors.New("the package has been altered: its signature is wrong")
	}
	listed, err := durable.Decode[index](text, version)
	if err != nil {
		return nil, fmt.Errorf("the package's index: %w", err)
	}
	r.Digest, r.Key, r.Arch, r.files = digestOf(text), hex.EncodeToString(key), listed.Arch, listed.Files
	for _, f := range r.files {
		r.Size += f.Size
	}
	return r, listed.check()
}

func (r *Reader) next(name string) (*tar.Header, error) {
	header, err := r.archive.Next()
	if err == nil && (header.Name != name || header.Typeflag != tar.TypeReg) {
		err = fmt.Errorf("it has %.100q where the file %.100q belongs", header.Name, name)
	}
	if err != nil {
		return nil, damaged(err)
	}
	return header, nil
}

func (r *Reader) small(name string, limit int64) ([]byte, error) {
	header, err := r.next(name)
	if err != nil {
		return nil, err
	} else if header.Size > limit {
		return nil, damaged(fmt.Errorf("its %s is too large", name))
	}
	data, err := io.ReadAll(r.archive)
	if err != nil {
		return nil, damaged(err)
	}
	return data, nil
}

func (x index) check() error {
	left, seen := int64(MaxSize), map[string]bool{}
	for _, f := range x.Files {
		if seen[f.Name] || (f.Name != Program && f.Name != appconf.FileName) {
			return fmt.Errorf("the package has a file at %.100q; it can have only %s and %s", f.Name, Program, appconf.FileName)
		}
		if f.Size < 0 || f.Size > left {
			return fmt.Errorf("the package is too large: its files can have %d MiB", MaxSize>>20)
		}
		left, seen[f.Name] = left-f.Size, true
	}
	if !seen[Program] || !seen[appconf.FileName] {
		return fmt.Errorf("the package lacks %s or %s", Program, appconf.FileName)
	}
	return nil
}

// Unpack writes the files into an empty directory, and returns once all are checked and on the disk.
func (r *Reader) Unpack(dir string) error {
	for _, f := range r.files {
		if err := r.unpack(f, filepath.Join(dir, f.Name)); err != nil {
			return err
		}
	}
	if _, err := r.archive.Next(); err == nil {
		return errors.New("the package has been altered: it has a file that its index does not")
	} else if !errors.Is(err, io.EOF) {
		return damaged(err)
	}
	if _, err := io.Copy(io.Discard, r.stream); err != nil { // gzip's own check is at its end
		return damaged(err)
	}
	return cmp.Or(checkProgram(filepath.Join(dir, Program), r.Arch), durable.SyncDir(dir))
}

func (r *Reader) unpack(f file, to string) error {
	header, err := r.next(f.Name)
	if err != nil {
		return err
	}
	altered, mode := fmt.Errorf("the package has been altered: %.100q is not what was signed", f.Name), fs.FileMode(0o644)
	if header.Size != f.Size {
		return altered
	} else if f.Name == Program {
		mode = 0o755
	}
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer out.Close()
	sum := sha256.New()
	buffered := bufio.NewWriterSize(io.MultiWriter(out, sum), 256<<10)
	_, err = buffered.ReadFrom(r.archive)
	if err := cmp.Or(err, buffered.Flush()); err != nil {
		if _, ofTheDisk := errors.AsType[*fs.PathError](err); ofTheDisk {
			return err
		}
		return damaged(err)
	}
	if hex.EncodeToString(sum.Sum(nil)) != f.SHA256 {
		return altered
	}
	return out.Sync()
}

var machines = map[string]elf.Machine{"arm64": elf.EM_AARCH64, "amd64": elf.EM_X86_64, "arm": elf.EM_ARM, "riscv64": elf.EM_RISCV}

func checkProgram(path, arch string) error {
	program, err := os.Open(path)
	if err != nil {
		return err
	}
	defer program.Close()
	var header elf.Header32 // as far as the machine, it is that of any
	if binary.Read(program, binary.LittleEndian, &header) != nil || string(header.Ident[:4]) != elf.ELFMAG || elf.Machine(header.Machine) != machines[arch] {
		return fmt.Errorf("the package's program is not one for Linux on %.16s", arch)
	}
	return nil
}
