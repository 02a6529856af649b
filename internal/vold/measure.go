package vold

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/internal/rescue"
)

// Measure implements [voldapi.Server].
func (d *Daemon) Measure(ctx context.Context, in voldapi.MeasureIn) (out voldapi.MeasureOut, err error) {
	perm := d.root.Path("perm")
	var space unix.Statfs_t
	var stat unix.Stat_t
	if unix.Statfs(perm, &space) != nil || unix.Stat(perm, &stat) != nil || space.Type == unix.SQUASHFS_MAGIC {
		return out, nil //nolint:nilerr // a size of 0 says that it is not mounted
	}
	out.Total, out.Free = int64(space.Blocks)*space.Bsize, int64(space.Bavail)*space.Bsize
	out.TotalFiles, out.FreeFiles = int64(space.Files), int64(space.Ffree)
	// In the simulator there is no such directory, and the counts stay 0.
	if partition, err := filepath.EvalSymlinks(d.root.Path(fmt.Sprintf("sys/dev/block/%d:%d", unix.Major(stat.Dev), unix.Minor(stat.Dev)))); err == nil {
		const sectorsWritten = 6 // Documentation/block/stat.rst
		out.Written = 512 * number(filepath.Join(partition, "../stat"), sectorsWritten)
		out.WrittenEver = 1024 * number(d.root.Path("sys/fs/ext4", filepath.Base(partition), "lifetime_write_kbytes"), 0)
	}
	if in.Homes {
		err = measureHomes(ctx, filepath.Join(perm, "home"), &out)
	}
	return out, err
}

// maxUnreadable is how many paths that cannot be measured are named.
const maxUnreadable = 20

func measureHomes(ctx context.Context, dir string, out *voldapi.MeasureOut) error {
	out.Homes, out.HomeFiles = map[string]int64{}, map[string]int64{}
	var gaps rescue.Gaps
	var walker rescue.Walker
	walker.Visit = func(e rescue.Entry) error {
		home, _, _ := strings.Cut(e.Path, "/")
		out.Homes[home] += 512 * e.Sys().(*syscall.Stat_t).Blocks
		out.HomeFiles[home]++
		return ctx.Err()
	}
	walker.Missed = func(gap rescue.Gap) error {
		gaps.Add(gap)
		return ctx.Err()
	}
	homes, err := os.OpenRoot(dir)
	if err != nil {
		err = walker.Failed(".", err)
	} else {
		defer homes.Close()
		err = walker.Walk(homes)
	}
	out.Unreadable = gaps.Lines("/perm/home/", maxUnreadable)
	return err
}

// number returns a field of a file of the kernel, or 0.
func number(path string, field int) (n int64) {
	text, _ := os.ReadFile(path)
	if fields := strings.Fields(string(text)); field < len(fields) {
		n, _ = strconv.ParseInt(fields[field], 10, 64)
	}
	return n
}
