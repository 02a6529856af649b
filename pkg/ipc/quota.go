package ipc

import "sync/atomic"

// quotaKey names whose limits a connection counts against. On a device the uid
// decides the name; in the simulator, where all share a uid, the name tells
// programs apart.
type quotaKey struct {
	uid  int
	name string
}

// A quota is what one caller holds in one server. A nil quota has no limit.
type quota struct {
	connections int // guarded by Server.mu
	streams     atomic.Int64
	buffered    atomic.Int64
}

func (q *quota) reserve(bytes int) bool {
	return q == nil || addUpTo(&q.buffered, int64(bytes), MaxBuffered)
}

func (q *quota) release(bytes int) {
	if q != nil {
		q.buffered.Add(-int64(bytes))
	}
}

func addUpTo(counter *atomic.Int64, n, limit int64) bool {
	if counter.Add(n) > limit {
		counter.Add(-n)
		return false
	}
	return true
}
