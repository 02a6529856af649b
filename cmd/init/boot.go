package main

// These packages hold files and no code. Importing them pins the kernel and the
// firmware in the go.mod of any module that builds this init.
import (
	_ "github.com/gokrazy/firmware"
	_ "github.com/gokrazy/kernel.rpi"
)
