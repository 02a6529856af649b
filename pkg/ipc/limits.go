package ipc

import "time"

// Limits on one message, in either direction.
const (
	// MaxMessageSize is the length of a message in bytes, without its terminator.
	MaxMessageSize = 1 << 20
	// MaxNesting is the depth of JSON objects and arrays in a message.
	MaxNesting = 32
	// MaxFiles is the number of descriptors attached to a message.
	MaxFiles = 16
)

// Limits on what one uid may hold in one server.
const (
	// MaxConnections is the number of open connections.
	MaxConnections = 128
	// MaxStreams is the number of open streams. It is below MaxConnections so
	// that a caller at this limit can still make calls.
	MaxStreams = 96
	// MaxBuffered is the number of bytes held in large requests and replies,
	// over all connections.
	MaxBuffered = 4 << 20
)

// QueueLength is the number of events a [Queue] keeps for a slow listener.
const QueueLength = 256

// DefaultPatience is how long a call waits for a service that is restarting.
const DefaultPatience = 10 * time.Second

const (
	// defaultStall is how long a peer may take to finish a message it began, or
	// to make room for a reply.
	defaultStall = 30 * time.Second
	// smallMessage is the size up to which a message is not charged to MaxBuffered.
	smallMessage = 4 << 10
	// sendBuffer bounds the kernel memory that a peer who never reads can pin.
	sendBuffer = 32 << 10
)
