// Package overview holds the JSON that a device serves over HTTP, for the
// device and for the tool.
package overview

import (
	"encoding/json"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
)

// Status is the answer to "GET /" with "Accept: application/json".
type Status struct {
	// These are gokrazy's fields, which gok and other tools read.
	BuildTimestamp string
	Hostname       string
	Model          string
	Kernel         string
	Meminfo        map[string]int64
	PrivateAddrs   []string
	PublicAddrs    []string
	PermDev        string
	PermUUID       string
	PermUsed       int64
	PermAvail      int64
	PermTotal      int64
	Services       []Service

	BootID        string
	BootPhase     int64
	UptimeSeconds float64
	SafeMode      bool
	LastReboot    string
	Warnings      []initapi.Warning
	Update        *initapi.Update `json:",omitempty"`
	// Processes is in start order.
	Processes []Process
}

// Service is a process as gokrazy describes it.
type Service struct {
	Path      string
	Args      []string
	Pid       int64
	Stopped   bool
	StartTime time.Time
	Diverted  string
}

// Process is a process as Rubus describes it.
type Process struct {
	Name       string
	State      initapi.State
	Pid        int64
	Restarts   int64
	Memory     int64
	WaitingFor []string `json:",omitempty"`
	LastExit   string   `json:",omitempty"`
	LastLines  []string `json:",omitempty"`
}

// CallError is the body of a failed call under /api.
type CallError struct {
	// Name is the varlink error.
	Name       string          `json:"error"`
	Parameters json.RawMessage `json:"parameters"`
	// Message says the same for people.
	Message string `json:"message"`
}

func (e *CallError) Error() string { return e.Message }

// Errors that arise between HTTP and varlink.
const (
	ErrUnavailable = "io.rubus.Ipc.Unavailable"
	ErrInterrupted = "io.rubus.Ipc.Interrupted"
	ErrNoInterface = "org.varlink.service.InterfaceNotFound"
)

// Headers of the update protocol.
const (
	// UpdateHashHeader, set to "crc32", asks for that in place of SHA-256.
	UpdateHashHeader = "X-Gokrazy-Update-Hash"
	// UpdateClientHeader holds a random name that all steps of one update share.
	UpdateClientHeader = "X-Rubus-Update-Client"
	// UpdateNumberHeader, in the answer to a switch, is the number by which the status will name the update.
	UpdateNumberHeader = "X-Rubus-Update-Number"
)

// OnTrial follows BuildTimestamp until an update is kept. gok waits for the bare
// timestamp, and so reports success only for an update that has proved itself.
const OnTrial = " (on trial)"
