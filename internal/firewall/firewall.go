// Package firewall keeps apps from the network, by their uids, with nftables.
package firewall

import (
	"encoding/binary"
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/initconf"
)

// Allow rejects what any app sends, unless its uid is one of those. The change is atomic, and outlives this process.
func Allow(uids []int64) error {
	conn, err := nftables.New()
	if err != nil {
		return err
	}
	table := &nftables.Table{Family: nftables.TableFamilyINet, Name: "rubus"}
	conn.AddTable(table) // so that there is one to delete
	conn.DelTable(table)
	conn.AddTable(table)
	chain := conn.AddChain(&nftables.Chain{Table: table, Name: "apps", Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookOutput, Priority: nftables.ChainPriorityFilter})
	allowed := &nftables.Set{Table: table, Name: "online", KeyType: nftables.TypeUID}
	var elements []nftables.SetElement
	for _, uid := range uids {
		elements = append(elements, nftables.SetElement{Key: binary.NativeEndian.AppendUint32(nil, uint32(uid))})
	}
	if err := conn.AddSet(allowed, elements); err != nil {
		return err
	}
	conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: []expr.Any{
		&expr.Meta{Key: expr.MetaKeySKUID, Register: 1},
		&expr.Lookup{SourceRegister: 1, SetName: allowed.Name, SetID: allowed.ID, Invert: true},
		// A range compares bytes.
		&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 4, Size: 4},
		&expr.Range{Op: expr.CmpOpEq, Register: 1, FromData: binary.BigEndian.AppendUint32(nil, initconf.MaxID+1), ToData: binary.BigEndian.AppendUint32(nil, initconf.MaxAppID)},
		&expr.Reject{Type: unix.NFT_REJECT_ICMPX_UNREACH, Code: unix.NFT_REJECT_ICMPX_ADMIN_PROHIBITED},
	}})
	if err := conn.Flush(); err != nil {
		return fmt.Errorf("setting nftables up: %w", err)
	}
	return nil
}
