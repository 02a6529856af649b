package launch

import (
	"encoding/binary"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/initconf"
)

// Devices remembers which nodes have been granted. The zero value is ready to use.
type Devices struct{ users map[string][]uint32 }

// Grant lets each process open the device nodes that it lists, through
// the nodes' access lists. /sys has none, so a file there goes to the first process that lists it. Call it again when a device appears.
func (d *Devices) Grant(processes []initconf.Process) {
	users := map[string][]uint32{}
	for node, uids := range d.users {
		if len(uids) > 0 { // it may have lost them, with an app
			users[node] = nil
		}
	}
	d.users = users
	for _, p := range processes {
		for _, pattern := range p.Devices {
			nodes, _ := filepath.Glob(pattern) // initconf has checked the pattern
			for _, node := range nodes {
				users[node] = append(users[node], uint32(p.UID))
			}
		}
	}
	for node, uids := range users {
		var stat unix.Stat_t
		var err error
		_ = unix.Stat(node, &stat) // one that has gone is of no kind
		switch kind := stat.Mode & unix.S_IFMT; {
		case kind == unix.S_IFCHR || kind == unix.S_IFBLK:
			err = unix.Setxattr(node, "system.posix_acl_access", accessList(uids, uint16(stat.Mode&0o7)), 0)
		case kind == unix.S_IFREG && strings.HasPrefix(node, "/sys/") && len(uids) > 0 && stat.Uid != uids[0]:
			err = unix.Chown(node, int(uids[0]), -1)
		}
		if err != nil {
			slog.Warn("cannot grant a device", "node", node, "err", err)
		}
	}
}

// accessList encodes a POSIX ACL as linux/posix_acl_xattr.h lays it out. The
// owner and the users may read and write; everyone else keeps the rights given.
func accessList(uids []uint32, others uint16) []byte {
	const (
		version                               = 2
		owner, user, ownerGroup, mask, anyone = 0x01, 0x02, 0x04, 0x10, 0x20
		readWrite, noID                       = 6, 0xffffffff
	)
	list := binary.LittleEndian.AppendUint32(nil, version)
	add := func(tag, rights uint16, id uint32) {
		list = binary.LittleEndian.AppendUint16(list, tag)
		list = binary.LittleEndian.AppendUint16(list, rights)
		list = binary.LittleEndian.AppendUint32(list, id)
	}
	add(owner, readWrite, noID)
	slices.Sort(uids)
	for _, uid := range slices.Compact(uids) {
		add(user, readWrite, uid)
	}
	add(ownerGroup, others, noID)
	add(mask, readWrite, noID)
	add(anyone, others, noID)
	return list
}
