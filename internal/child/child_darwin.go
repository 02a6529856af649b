// Package child ties a process that the tool starts to the tool's life.
package child

import "syscall"

// Attr keeps the terminal's Ctrl-C from a child, so that the tool can end it in
// order. macOS has no signal for the death of a parent.
func Attr(syscall.Signal) *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
