package durable

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"reflect"
	"sync"
	"sync/atomic"
)

// Value is a file's data, kept in memory. Its owner goes on with the zero value
// when the file cannot be read, since a device must stay reachable.
type Value[T any] struct {
	path    string
	version int
	// problem is why the file was not read. If locked, it must not be written either.
	problem error
	locked  bool

	current atomic.Pointer[T]
	writing sync.Mutex
	unsaved bool
}

// Open reads a file. One that is damaged is set aside for a person, and one that a later release wrote is left alone.
func Open[T any](path string, version int) *Value[T] {
	v := &Value[T]{path: path, version: version}
	data, err := Load[T](path, version)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		slog.Error("stored state is passed over", "err", err)
		v.problem, v.locked = err, !errors.Is(err, ErrDamaged) || os.Rename(path, path+".damaged") != nil
		data = *new(T)
	}
	v.current.Store(&data)
	return v
}

// Problem says why the file was passed over, if it was.
func (v *Value[T]) Problem() error { return v.problem }

// Get returns the data, which the caller must not change. A slow card does not hold it up.
func (v *Value[T]) Get() T { return *v.current.Load() }

// Update stores what edit makes of the data, and only then shows it to Get. edit
// must leave its argument as it is. An error of the card goes through wrap.
func (v *Value[T]) Update(edit func(T) (T, error), wrap func(error) error) error {
	v.writing.Lock()
	defer v.writing.Unlock()
	next, err := edit(v.Get())
	if err != nil {
		return err
	}
	if err := v.store(next); err != nil {
		return wrap(err)
	}
	v.current.Store(&next)
	return nil
}

// Note is Update for what is worth having until the next boot even if the card refuses it.
func (v *Value[T]) Note(edit func(T) T) {
	v.writing.Lock()
	defer v.writing.Unlock()
	next := edit(v.Get())
	if err := v.store(next); err != nil && !v.unsaved {
		v.unsaved = true
		slog.Warn("a change lasts only until the next boot", "err", err)
	}
	v.current.Store(&next)
}

func (v *Value[T]) store(next T) error {
	switch {
	case !v.unsaved && reflect.DeepEqual(next, v.Get()):
		return nil
	case v.locked:
		return v.problem
	}
	err := Save(v.path, v.version, next)
	v.unsaved = v.unsaved && err != nil
	return err
}
