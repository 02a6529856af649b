// Package netgate stands between the apps and their IP sockets, with BPF programs on their cgroup.
//
// It does what package firewall cannot: nftables sees no socket being made or bound, and
// no longer knows the owner of one that has been closed with data still to send.
package netgate

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

const (
	// maxSockets is how many all apps together may make. Each takes at most one port, which
	// leaves the system over 11,000 of the 28,232 that the kernel hands out.
	maxSockets = 16384
	// MaxAppSockets is the most that one app gets of those.
	MaxAppSockets = maxSockets / 2
	maxApps       = 1024
)

// A Gate refuses every app until it is admitted. It lasts until the next boot.
type Gate struct {
	// limits has the apps that are admitted, and counts how many sockets each app has, both by uid.
	limits, counts table
	// owners has the uid of each counted socket, by its cookie. One that was accepted is not counted.
	owners table
}

// Attach puts a gate on a cgroup, and so on all below it.
func Attach(cgroup string) (*Gate, error) {
	dir, err := os.Open(cgroup)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	var g Gate
	var errs [3]error
	g.limits, errs[0] = newTable(4, maxApps)
	g.counts, errs[1] = newTable(4, maxApps)
	g.owners, errs[2] = newTable(8, maxSockets)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, fmt.Errorf("making a BPF map: %w", err)
	}
	hooks := []hook{
		{unix.BPF_PROG_TYPE_CGROUP_SOCK, unix.BPF_CGROUP_INET_SOCK_RELEASE, g.onRelease()},
		{unix.BPF_PROG_TYPE_CGROUP_SOCK, unix.BPF_CGROUP_INET_SOCK_CREATE, g.onCreate()},
		{unix.BPF_PROG_TYPE_CGROUP_SOCK_ADDR, unix.BPF_CGROUP_INET4_BIND, g.ifAdmitted(callerUID)},
		{unix.BPF_PROG_TYPE_CGROUP_SOCK_ADDR, unix.BPF_CGROUP_INET6_BIND, g.ifAdmitted(callerUID)},
		{unix.BPF_PROG_TYPE_CGROUP_SKB, unix.BPF_CGROUP_INET_INGRESS, g.ifAdmitted(socketUID)},
		{unix.BPF_PROG_TYPE_CGROUP_SKB, unix.BPF_CGROUP_INET_EGRESS, g.ifAdmitted(socketUID)},
	}
	if err := attachAll(dir, hooks); err != nil {
		return nil, err
	}
	return &g, nil
}

// Admit lets an app use the network from now on, with up to so many sockets in all its processes.
func (g *Gate) Admit(uid int, sockets int64) error {
	if err := g.counts.put(uid, 0, unix.BPF_NOEXIST); err != nil && !errors.Is(err, unix.EEXIST) {
		return err
	}
	return g.limits.put(uid, uint32(min(sockets, MaxAppSockets)), unix.BPF_ANY)
}

// Refuse takes the network from an app, and from the sockets that it has or had.
func (g *Gate) Refuse(uid int) error { return g.limits.remove(uid) }

// Forget is Refuse for an app that has gone.
func (g *Gate) Forget(uid int) error { return errors.Join(g.Refuse(uid), g.counts.remove(uid)) }

// Where the programs keep their keys, on the stack.
const (
	uidSlot    = -4
	cookieSlot = -16
)

// The programs' verdicts.
var (
	refuse = exit(0)
	allow  = exit(1)
)

func refuseWith(errno unix.Errno) code { return join(set(r1, -int32(errno)), call(setError), refuse) }

// requireAdmitted goes on with the app's limit at r0.
func (g *Gate) requireAdmitted(uid helper) code {
	return join(call(uid), store32(uidSlot, r0), g.limits.call(lookUp, uidSlot), ifZero(r0, refuse))
}

func (g *Gate) ifAdmitted(uid helper) code { return join(g.requireAdmitted(uid), allow) }

func (g *Gate) onCreate() code {
	const socket, limit, count = r6, r7, r8
	return join(
		move(socket, r1),
		g.requireAdmitted(callerUID), load32(limit, r0),
		g.counts.call(lookUp, uidSlot), ifZero(r0, refuse), move(count, r0),
		load32(r1, count), unlessLess(r1, limit, refuseWith(unix.EMFILE)),
		move(r1, socket), call(socketCookie), store64(cookieSlot, r0),
		addressOf(r3, uidSlot), set(r4, unix.BPF_ANY), g.owners.call(update, cookieSlot),
		unlessZero(r0, refuseWith(unix.ENFILE)),
		set(r1, 1), addAtomically(count, r1),
		allow,
	)
}

func (g *Gate) onRelease() code {
	return join(
		call(socketCookie), store64(cookieSlot, r0),
		g.owners.call(lookUp, cookieSlot), ifZero(r0, allow),
		load32(r1, r0), store32(uidSlot, r1),
		g.owners.call(remove, cookieSlot),
		g.counts.call(lookUp, uidSlot), ifZero(r0, allow),
		set(r1, -1), addAtomically(r0, r1),
		allow,
	)
}
