package hsm

import (
	"slices"
	"time"
)

// Send puts a message at the end of the queue. It never blocks.
func (m *Machine[M]) Send(message M) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	err := m.admit()
	if err == nil {
		m.enqueue(&letter[M]{message})
	}
	return err
}

// SendAfter sends a message after a delay. Cancel takes it back, even from the
// queue, so a state that cancels its timeout in Exit never sees a stale one.
func (m *Machine[M]) SendAfter(delay time.Duration, message M) (cancel func(), err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := m.admit(); err != nil {
		return func() {}, err
	}
	l := &letter[M]{message}
	m.delayed[l] = time.AfterFunc(delay, func() {
		m.locked(func() {
			if m.undelay(l) {
				m.enqueue(l)
			}
		})
	})
	return func() {
		m.locked(func() {
			m.undelay(l)
			isIt := func(other *letter[M]) bool { return other == l }
			m.queue, m.deferred = slices.DeleteFunc(m.queue, isIt), slices.DeleteFunc(m.deferred, isIt)
		})
	}, nil
}

func (m *Machine[M]) undelay(l *letter[M]) (wasDelayed bool) {
	timer := m.delayed[l]
	if timer != nil {
		timer.Stop()
		delete(m.delayed, l)
	}
	return timer != nil
}

func (m *Machine[M]) admit() error {
	switch {
	case m.quitting:
		return ErrQuit
	case len(m.queue)+len(m.deferred)+len(m.delayed) >= MaxQueue:
		return ErrFull
	}
	return nil
}

func (m *Machine[M]) enqueue(l *letter[M]) {
	m.queue = append(m.queue, l)
	m.signal()
}

func (m *Machine[M]) signal() {
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// Quit ends the machine once the messages in its queue have been handled.
// Delayed ones are dropped, and new ones refused.
func (m *Machine[M]) Quit() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.quitting = true
	for l := range m.delayed {
		m.undelay(l)
	}
	m.signal()
}

// QuitNow ends the machine once the message in hand has been handled.
func (m *Machine[M]) QuitNow() {
	m.locked(func() { m.abandoned = true })
	m.Quit()
}
