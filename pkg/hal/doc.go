// Package hal is the hardware abstraction layer. Each package below it holds the
// interface for one kind of hardware; its Linux drivers are packages below that,
// and so are its simulators, whose names end in "sim". Nothing here knows of IPC
// or of a service.
package hal
