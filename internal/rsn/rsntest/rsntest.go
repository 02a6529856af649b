// Package rsntest is the access point's side of the handshake of WPA2-PSK, for
// tests. It is written from the standard, and shares no code with package rsn.
package rsntest

import (
	"bytes"
	"crypto/aes"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/binary"
	"slices"
)

// The key information of the three messages that an access point sends.
const (
	Info1     = 0x008a
	Info3     = 0x13ca
	InfoGroup = 0x1382
)

// AccessPoint writes messages. A test may change any field between them.
type AccessPoint struct {
	MasterKey, Address, Station []byte
	// Offer is its RSN element.
	Offer   []byte
	Nonce   [32]byte
	Counter uint64
	// GroupKey is sent with GroupIndex and Sequence, and ManagementKey, if set, with the index 4.
	GroupKey, ManagementKey []byte
	GroupIndex              byte
	Sequence                [8]byte
	// Keys is the PTK that follows from the last message 2.
	Keys []byte
}

// Message writes the next message, signed if the information says so. Data is wrapped if it says that.
func (ap *AccessPoint) Message(info uint16, data []byte) []byte {
	if ap.Counter++; info&0x1000 != 0 {
		data = wrap(ap.Keys[16:32], data)
	}
	be := binary.BigEndian
	body := slices.Concat(be.AppendUint16([]byte{2}, info), []byte{0, 16}, be.AppendUint64(nil, ap.Counter), ap.Nonce[:],
		make([]byte, 16), ap.Sequence[:], make([]byte, 8+16), be.AppendUint16(nil, uint16(len(data))), data)
	packet := append(be.AppendUint16([]byte{2, 3}, uint16(len(body))), body...)
	if info&0x0100 != 0 {
		copy(packet[81:], sign(ap.Keys, packet))
	}
	return packet
}

func sign(keys, packet []byte) []byte {
	mac := hmac.New(sha1.New, keys[:16])
	mac.Write(slices.Concat(packet[:81], make([]byte, 16), packet[97:]))
	return mac.Sum(nil)[:16]
}

// First writes message 1.
func (ap *AccessPoint) First() []byte { return ap.Message(Info1, nil) }

// Second takes message 2. It returns the station's RSN element, or nil if its key is another.
func (ap *AccessPoint) Second(packet []byte) []byte {
	addresses, nonces := [][]byte{ap.Address, ap.Station}, [][]byte{ap.Nonce[:], packet[17:49]}
	slices.SortFunc(addresses, bytes.Compare)
	slices.SortFunc(nonces, bytes.Compare)
	ap.Keys = nil
	for i := range byte(3) {
		mac := hmac.New(sha1.New, ap.MasterKey)
		mac.Write(slices.Concat([]byte("Pairwise key expansion\x00"), addresses[0], addresses[1], nonces[0], nonces[1], []byte{i}))
		ap.Keys = mac.Sum(ap.Keys)
	}
	if ap.Keys = ap.Keys[:48]; !ap.Accepts(packet) {
		return nil
	}
	return packet[99:]
}

// Accepts reports whether a packet is signed, and answers the last message.
func (ap *AccessPoint) Accepts(packet []byte) bool {
	return len(packet) >= 99 && bytes.Equal(sign(ap.Keys, packet), packet[81:97]) && binary.BigEndian.Uint64(packet[9:]) == ap.Counter
}

// Third writes message 3.
func (ap *AccessPoint) Third() []byte {
	return ap.Message(Info3, slices.Concat(ap.Offer, ap.groupKeys()))
}

// Group writes message 1 of the group handshake.
func (ap *AccessPoint) Group() []byte { return ap.Message(InfoGroup, ap.groupKeys()) }

func (ap *AccessPoint) groupKeys() []byte {
	data := append([]byte{0xdd, byte(6 + len(ap.GroupKey)), 0x00, 0x0f, 0xac, 1, ap.GroupIndex, 0}, ap.GroupKey...)
	if ap.ManagementKey != nil {
		data = slices.Concat(data, []byte{0xdd, byte(12 + len(ap.ManagementKey)), 0x00, 0x0f, 0xac, 9, 4, 0, 7, 0, 0, 0, 0, 0}, ap.ManagementKey)
	}
	return data
}

func wrap(key, data []byte) []byte {
	if len(data) < 16 || len(data)%8 != 0 {
		data = append(slices.Clip(data), 0xdd)
		data = append(data, make([]byte, max(16-len(data), -len(data)&7))...)
	}
	cipher, _ := aes.NewCipher(key) // the size is right
	out, n := slices.Concat(bytes.Repeat([]byte{0xa6}, 8), data), len(data)/8
	for j := range 6 {
		for i := 1; i <= n; i++ {
			b := slices.Concat(out[:8], out[8*i:8*i+8])
			cipher.Encrypt(b, b)
			binary.BigEndian.PutUint64(out, binary.BigEndian.Uint64(b)^uint64(n*j+i))
			copy(out[8*i:], b[8:])
		}
	}
	return out
}
