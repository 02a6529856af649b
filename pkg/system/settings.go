package system

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/settingsapi"
)

// SettingsManager stands for one namespace of settings. [NewSetting] names a key in it.
type SettingsManager struct {
	service   settingsapi.Client
	namespace string
}

// Settings returns this program's own settings.
func (s *System) Settings() SettingsManager {
	return SettingsManager{service: settingsapi.NewClient(s.Service(settingsapi.Name))}
}

// SystemSettings returns the settings that all programs can read. Writing them
// needs the permission "write-system-settings".
func (s *System) SystemSettings() SettingsManager {
	m := s.Settings()
	m.namespace = "system"
	return m
}

// SettingValue is the types that a setting can have.
type SettingValue interface {
	bool | int64 | float64 | string
}

// Setting is one key, with its type and its default.
type Setting[T SettingValue] struct {
	manager  SettingsManager
	key      string
	fallback T
}

// NewSetting names a key, which reads as fallback while it has no value.
func NewSetting[T SettingValue](manager SettingsManager, key string, fallback T) Setting[T] {
	return Setting[T]{manager, key, fallback}
}

// Get returns the value.
func (s Setting[T]) Get(ctx context.Context) (T, error) {
	out, err := s.manager.service.Get(ctx, settingsapi.GetIn{Namespace: s.manager.namespace, Key: s.key})
	if err != nil || out.Value == nil {
		return s.fallback, err
	}
	return s.unwrap(*out.Value)
}

// Set sets the value, and returns once it is on the card.
func (s Setting[T]) Set(ctx context.Context, value T) error {
	in := settingsapi.PutIn{Namespace: s.manager.namespace, Key: s.key}
	*field[T](&in.Value) = &value
	return s.manager.service.Put(ctx, in)
}

// Delete takes the key back to its default.
func (s Setting[T]) Delete(ctx context.Context) error {
	return s.manager.service.Delete(ctx, settingsapi.DeleteIn{Namespace: s.manager.namespace, Key: s.key})
}

// Watch yields the value, at once and whenever it changes. A slow loop skips to the latest.
func (s Setting[T]) Watch(ctx context.Context) iter.Seq2[T, error] {
	open := func() iter.Seq2[settingsapi.WatchOut, error] {
		return s.manager.service.Watch(ctx, settingsapi.WatchIn{Namespace: s.manager.namespace, Prefix: s.key})
	}
	return func(yield func(T, error) bool) {
		var last *T
		for values, err := range follow(ctx, open, func(out settingsapi.WatchOut) map[string]settingsapi.Value { return out.Values }) {
			current := s.fallback
			if stored, ok := values[s.key]; ok {
				current, err = s.unwrap(stored)
			}
			if err == nil && last != nil && *last == current {
				continue
			}
			if last = &current; !yield(current, err) || err != nil {
				return
			}
		}
	}
}

func (s Setting[T]) unwrap(value settingsapi.Value) (T, error) {
	if held := *field[T](&value); held != nil {
		return *held, nil
	}
	return s.fallback, settingsapi.TypeMismatch{Key: s.key, Holds: value.Type()}
}

// field returns the field of value that has the type T.
func field[T SettingValue](value *settingsapi.Value) **T {
	for _, candidate := range []any{&value.Bool, &value.Int, &value.Float, &value.String} {
		if typed, ok := candidate.(**T); ok {
			return typed
		}
	}
	panic("unreachable: Value has a field for every SettingValue")
}
