package initconf

import (
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/textfile"
)

// Capabilities is a set of Linux capabilities, one bit for each number.
type Capabilities uint64

// capabilityNames is in the order of linux/capability.h.
var capabilityNames = strings.Fields(`
	chown dac_override dac_read_search fowner fsetid kill setgid setuid setpcap linux_immutable
	net_bind_service net_broadcast net_admin net_raw ipc_lock ipc_owner sys_module sys_rawio sys_chroot sys_ptrace
	sys_pacct sys_admin sys_boot sys_nice sys_resource sys_time sys_tty_config mknod lease audit_write
	audit_control setfcap mac_override mac_admin syslog wake_alarm block_suspend audit_read perfmon bpf
	checkpoint_restore`)

// CapabilityCount is the number of capabilities that Linux has.
const CapabilityCount = 41

// AllCapabilities is what root has on other systems.
const AllCapabilities Capabilities = 1<<CapabilityCount - 1

// Has reports whether the set holds the capability with that number.
func (c Capabilities) Has(number uintptr) bool { return c&(1<<number) != 0 }

func parseCapabilities(list []string) (Capabilities, *problem) {
	var set Capabilities
	for _, written := range list {
		name := strings.TrimPrefix(strings.ToLower(written), "cap_")
		switch number := slices.Index(capabilityNames, name); {
		case number >= 0:
			set |= 1 << number
		case name == "all":
			set = AllCapabilities
		default:
			return 0, problemf("capabilities", "unknown capability %q%s", written, textfile.Suggest(name, capabilityNames))
		}
	}
	return set, nil
}
