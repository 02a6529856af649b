// Package chipsim has models of the chips, register by register, on buses in memory. The real drivers run against them.
package chipsim

import (
	"errors"
	"slices"
	"sync"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/pkg/hal/bus"
)

// Model is a chip as I²C sees it. An error is a refusal to acknowledge.
type Model interface {
	Write([]byte) error
	Read([]byte) error
}

// ErrNoAnswer is the refusal.
var ErrNoAnswer = errors.New("remote I/O error")

// Buses implements [bus.Buses].
type Buses struct {
	names []string

	mu     sync.Mutex
	models map[bus.Place]*plugged
}

type plugged struct {
	sync.Mutex
	Model
}

// NewBuses returns buses with nothing on them.
func NewBuses(names ...string) *Buses { return &Buses{names: names, models: map[bus.Place]*plugged{}} }

// Plug puts a chip in a place, or with nil takes it away.
func (b *Buses) Plug(place bus.Place, model Model) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if delete(b.models, place); model != nil {
		b.models[place] = &plugged{Model: model}
	}
}

// List implements [bus.Buses].
func (b *Buses) List() []string { return b.names }

// KernelDriver implements [bus.Buses].
func (*Buses) KernelDriver(bus.Place) string { return "" }

// Open implements [bus.Buses].
func (b *Buses) Open(d bus.Device) (bus.Conn, error) {
	if !slices.Contains(b.names, d.Bus) {
		return nil, bus.Missing(d.Bus)
	}
	return connection{b, d.Place}, nil
}

type connection struct {
	buses *Buses
	bus.Place
}

func (connection) Close() error { return nil }

func (c connection) Duplex() conn.Duplex {
	if c.OnSPI() {
		return conn.Full
	}
	return conn.Half
}

func (c connection) Tx(write, read []byte) error {
	c.buses.mu.Lock()
	chip := c.buses.models[c.Place]
	c.buses.mu.Unlock()
	if c.OnSPI() {
		if clear(read); chip == nil || len(write) == 0 {
			return nil
		}
		// As Bosch has it: the top bit says "read", and is set in every register's number.
		if write[0]&0x80 != 0 {
			write, read = write[:1], read[1:]
		} else {
			write, read = append([]byte{write[0] | 0x80}, write[1:]...), nil
		}
	}
	if chip == nil {
		return ErrNoAnswer
	}
	chip.Lock()
	defer chip.Unlock()
	if len(write) > 0 {
		if err := chip.Write(write); err != nil {
			return err
		}
	}
	if len(read) > 0 {
		return chip.Read(read)
	}
	return nil
}
