package ipc

import "context"

// Anyone is the permission of a method that every caller may use.
const Anyone = "anyone"

// Authority tells a server who its callers are and what they may do.
type Authority interface {
	// Name returns the name of the program behind the credentials that the
	// kernel reports for a connection.
	Name(uid, pid int) string
	// Granted reports whether the caller holds the permission right now.
	Granted(caller Caller, permission string) bool
}

// Revoker is an [Authority] that can take a permission back. A server then ends the streams that needed it.
type Revoker interface {
	// OnRevoke calls end if the caller loses the permission before stop is called.
	OnRevoke(caller Caller, permission string, end func()) (stop func())
}

// Caller is the process at the other end of a call, as SO_PEERCRED reports it.
type Caller struct {
	UID, PID int
	// Name is the name that init knows the program by.
	Name string

	authority Authority
}

// Has reports whether the caller holds the permission. Nobody holds the empty one.
func (c Caller) Has(permission string) bool {
	switch permission {
	case Anyone:
		return true
	case "":
		return false
	}
	return c.authority != nil && c.authority.Granted(c, permission)
}

// Require returns [PermissionDenied] unless the caller holds the permission.
// The server checks a method's own permission; Require is for a further one
// that depends on the parameters.
func (c Caller) Require(permission string) error {
	if !c.Has(permission) {
		return PermissionDenied{Permission: permission}
	}
	return nil
}

type callerKey struct{}

// CallerOf returns the caller of the handler that was given ctx. Outside a
// handler it returns a caller with uid -1 and no permissions.
func CallerOf(ctx context.Context) Caller {
	if caller, ok := ctx.Value(callerKey{}).(*Caller); ok {
		return *caller
	}
	return Caller{UID: -1}
}
