package overview

// Machine is the answer to "GET /machine". The simulator has none.
type Machine struct {
	// CardBytes is the size of the whole card, and PermBytes of the part of it that is left for /perm.
	CardBytes, PermBytes int64
	// Watchdog is absent if init feeds none.
	Watchdog *Watchdog `json:",omitempty"`
	// Revision is a Pi's revision code, and Bootloader the date of its boot loader, where they are told.
	Revision   string `json:",omitempty"`
	Bootloader string `json:",omitempty"`
	// Tryboot is set if the firmware has booted this kernel as a trial, and EarlyWatchdog if it started the watchdog for it.
	Tryboot, EarlyWatchdog bool
	// WatchesSupply is set if the firmware tells the kernel of a weak supply.
	WatchesSupply bool
	// KernelInPlace is set while a change of kernel would rewrite the boot partition in place, as on a card that gok flashed.
	KernelInPlace bool
}

// Watchdog is a hardware watchdog.
type Watchdog struct {
	Name    string
	Seconds int64
}
