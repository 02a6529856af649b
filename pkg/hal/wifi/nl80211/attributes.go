package nl80211

import (
	"encoding/binary"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
)

type attribute = netlink.Attribute

func raw(kind uint16, data []byte) attribute { return attribute{Type: kind, Data: data} }
func flag(kind uint16) attribute             { return raw(kind, nil) }
func u8(kind uint16, value byte) attribute   { return raw(kind, []byte{value}) }

func u16(kind, value uint16) attribute {
	return raw(kind, binary.NativeEndian.AppendUint16(nil, value))
}

func u32[N ~int | ~uint32](kind uint16, value N) attribute {
	return raw(kind, binary.NativeEndian.AppendUint32(nil, uint32(value)))
}

func nested(kind uint16, attrs ...attribute) attribute {
	data, _ := netlink.MarshalAttributes(attrs) // it fails only past 64 KiB
	return raw(kind|netlink.Nested, data)
}

func message(command uint8, attrs ...attribute) genetlink.Message {
	return genetlink.Message{Header: genetlink.Header{Command: command}, Data: nested(0, attrs...).Data}
}

// attributes is a message from the kernel. What is missing or cut off reads as zero.
type attributes map[uint16][]byte

func parse(data []byte) attributes {
	found := attributes{}
	list, _ := netlink.UnmarshalAttributes(data) // then it has none
	for _, a := range list {
		found[a.Type&^(netlink.Nested|netlink.NetByteOrder)] = a.Data
	}
	return found
}

func (a attributes) has(kind uint16) bool {
	_, present := a[kind]
	return present
}

func (a attributes) number(kind uint16) int {
	switch data := a[kind]; len(data) {
	case 1:
		return int(data[0])
	case 2:
		return int(binary.NativeEndian.Uint16(data))
	case 4:
		return int(int32(binary.NativeEndian.Uint32(data)))
	}
	return 0
}
