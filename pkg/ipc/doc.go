// Package ipc is the transport between Rubus processes: varlink over Unix
// sockets, with the caller's identity, a permission check on every call, and
// limits on what one peer can cost another.
//
// Most programs use package system, or the stubs that are generated into api/,
// and meet this package only through its errors and [CallerOf].
//
// A connection carries one call at a time. A call that is cancelled or misses
// its deadline closes its connection, and that cancels the handler's context.
// A stream lasts as long as its connection, so whatever it stands for (a
// listener, a registration) ends when either process dies.
package ipc
