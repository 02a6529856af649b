package bootset

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/blockio"
	"github.com/rubus-os/rubus/internal/card"
)

// padding is room for editing the command line in place, as gok leaves it.
var padding = strings.Repeat(" ", 64)

// isFirmware reports whether a file is for the Pi's GPU or its EEPROM, and so does not belong to one kernel.
func isFirmware(name string) bool {
	return slices.Contains([]string{".elf", ".dat", ".bin", ".upd", ".sig", ".000"}, path.Ext(name))
}

// Live is the boot partition that the firmware reads.
type Live struct {
	*Set
	partition blockio.Disk
	id        card.ID
	boot      *card.BootFS
	all       map[string]file // with a trial's files
}

// OpenLive reads the boot partition of the card with that ID.
func OpenLive(partition blockio.Disk, id card.ID) (*Live, error) {
	l := &Live{partition: partition, id: id}
	var err error
	if l.boot, err = card.OpenBoot(io.NewSectionReader(partition, 0, card.Boot.Size)); err != nil {
		return nil, err
	}
	if l.all, err = readFiles(l.boot); err != nil {
		return nil, err
	}
	l.Set, err = setOf(l.all)
	return l, err
}

// Image returns the part of the partition that is in use.
func (l *Live) Image() *io.SectionReader { return io.NewSectionReader(l.partition, 0, l.boot.Size()) }

func (l *Live) filesOf(s *Set, root int) map[string]file {
	files := maps.Clone(s.files)
	files[card.CmdlineFile], files[card.ConfigFile] = textFile(card.WithRoot(s.Cmdline, l.id, root)+padding), textFile(s.Config)
	return files
}

// Install makes s the set that boots, with the given root. It removes a trial's
// files. If s is the live set already, it writes one sector.
func (l *Live) Install(s *Set, root int) error {
	if s.Digest() == l.Digest() && l.all[card.TrybootFile].size == 0 {
		if done, err := l.switchRoot(root); done || err != nil {
			return err
		}
	}
	files := l.filesOf(s, root)
	err := l.write(files)
	if !errors.Is(err, card.ErrNoRoom) {
		return err
	}
	// Room for the new firmware comes from the old kernel, so it takes two steps. Each leaves a card that boots.
	interim := maps.Clone(files)
	maps.DeleteFunc(interim, func(name string, _ file) bool { return isFirmware(name) })
	for name, f := range l.files {
		if isFirmware(name) {
			interim[name] = f
		}
	}
	if err := l.write(interim); err != nil {
		return err
	}
	return l.write(files)
}

// switchRoot edits the command line in place, if that changes only one sector.
func (l *Live) switchRoot(root int) (done bool, err error) {
	old, err := l.boot.ReadFile(card.CmdlineFile)
	stat, _ := l.boot.Stat(card.CmdlineFile) // it has just been read
	edited := []byte(card.WithRoot(string(old), l.id, root))
	if err != nil || len(edited) != len(old) || len(stat.Extents) != 1 {
		return false, err
	}
	changed := -1
	for at := 0; at < len(old); at += card.SectorSize {
		if end := min(at+card.SectorSize, len(old)); !bytes.Equal(old[at:end], edited[at:end]) {
			if changed >= 0 {
				return false, nil
			}
			changed = at
		}
	}
	if changed < 0 {
		return true, nil
	}
	sector := edited[changed:min(changed+card.SectorSize, len(edited))]
	l.Cmdline, l.all[card.CmdlineFile] = strings.TrimSpace(string(edited)), textFile(string(edited))
	return true, blockio.WriteSynced(l.partition, sector, stat.Extents[0].Offset+int64(changed))
}

// Replaceable reports whether a new set can be written in one step.
func (l *Live) Replaceable() bool { return l.boot.Replaceable() }

// Relayout rewrites the partition with a copy of its own set that is kept
// elsewhere, so that it is replaceable from then on. A power cut during this
// leaves no boot partition.
func (l *Live) Relayout(duplicate *Set, root int) error {
	l.boot, l.all = nil, nil
	return l.write(l.filesOf(duplicate, root))
}

// write makes files the partition's content. It writes only those that it does not hold.
func (l *Live) write(files map[string]file) error {
	sources, shared := map[string]card.BootFile{}, map[string]bool{}
	share := func(name, with string) {
		if _, done := sources[name]; !done && !shared[with] && l.all[with].hash == files[name].hash && files[name].size > 0 {
			stat, _ := l.boot.Stat(with) // it has a hash, so it exists
			sources[name], shared[with] = card.BootFile{Size: stat.Size, Shared: stat.Extents}, true
		}
	}
	for name := range files {
		share(name, name)
	}
	for name, f := range files {
		share(name, trialDir+name)
		if onTrial, isNamed := trialFirmware[name]; isNamed {
			share(name, onTrial)
		}
		if _, done := sources[name]; done {
			continue
		}
		if path.Base(name) == card.KernelFile {
			var err error
			if f, err = compress(f); err != nil {
				return err
			}
		}
		sources[name] = card.BootFile{Size: f.size, Content: f.open()}
	}
	if err := card.WriteBoot(l.partition, l.boot, sources); err != nil {
		return err
	}
	boot, err := card.OpenBoot(io.NewSectionReader(l.partition, 0, card.Boot.Size))
	if err != nil {
		return err
	}
	l.boot, l.all = boot, map[string]file{}
	for name, f := range files {
		l.all[name] = stored(boot, name, f.hash)
	}
	l.Set, err = setOf(l.all)
	return err
}
