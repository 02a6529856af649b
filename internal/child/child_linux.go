// Package child ties a process that the tool starts to the tool's life.
package child

import "syscall"

// Attr keeps the terminal's Ctrl-C from a child, so that the tool can end it in
// order, and sends it onDeath if the tool is killed.
func Attr(onDeath syscall.Signal) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: onDeath}
}
