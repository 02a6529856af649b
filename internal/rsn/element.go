// Package rsn is the station's side of WPA2 with a pre-shared key: the RSN
// element, the keys, and the 4-way and group handshakes of IEEE 802.11-2020,
// clause 12.7. It does no I/O.
package rsn

import (
	"encoding/binary"
	"errors"
	"iter"
)

// The ids of information elements.
const (
	ElementSSID   = 0
	ElementRSN    = 48
	ElementVendor = 221
)

// Elements yields each whole information element, with its id and length.
func Elements(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for len(data) >= 2 {
			size := 2 + int(data[1])
			if size > len(data) || !yield(data[:size:size]) {
				return
			}
			data = data[size:]
		}
	}
}

// Find returns the first element with an id, or nil.
func Find(data []byte, id byte) []byte {
	for element := range Elements(data) {
		if element[0] == id {
			return element
		}
	}
	return nil
}

// FindVendor returns what follows the selector in the first vendor element that has it.
func FindVendor(data []byte, selector Suite) (content []byte, found bool) {
	for element := range Elements(data) {
		if element[0] == ElementVendor && len(element) >= 6 && Suite(binary.BigEndian.Uint32(element[2:])) == selector {
			return element[6:], true
		}
	}
	return nil, false
}

// Suite is an organisation's identifier and a type, as nl80211 also writes them.
type Suite uint32

// Ciphers.
const (
	TKIP Suite = 0x000fac02
	CCMP Suite = 0x000fac04
	// BIP is BIP-CMAC-128, which protects management frames that go to all.
	BIP Suite = 0x000fac06
)

// Kinds of key management.
const (
	EAP       Suite = 0x000fac01
	PSK       Suite = 0x000fac02
	EAPSHA256 Suite = 0x000fac05
	PSKSHA256 Suite = 0x000fac06
	SAE       Suite = 0x000fac08
)

// Capabilities about the protection of management frames.
const (
	ProtectionRequired = 1 << 6
	ProtectionCapable  = 1 << 7
)

// Element is what an RSN element offers or chooses.
type Element struct {
	Group         Suite
	Pairwise      []Suite
	KeyManagement []Suite
	Capabilities  uint16
	// Management is the cipher for management frames.
	Management Suite
}

var errElement = errors.New("the RSN element is malformed")

// ParseElement reads an RSN element. It may end after any field, and the rest then has its default.
func ParseElement(element []byte) (Element, error) {
	if len(element) < 4 || element[0] != ElementRSN || int(element[1]) != len(element)-2 || binary.LittleEndian.Uint16(element[2:]) != 1 {
		return Element{}, errElement
	}
	e := Element{Group: CCMP, Pairwise: []Suite{CCMP}, KeyManagement: []Suite{EAP}, Management: BIP}
	r := fields{rest: element[4:]}
	r.suite(&e.Group)
	r.suites(&e.Pairwise)
	r.suites(&e.KeyManagement)
	e.Capabilities, _ = r.number()
	if r.cutOff {
		return Element{}, errElement
	}
	// From here on, bytes that make no whole field are passed over.
	cachedKeys, _ := r.number()
	if 16*int(cachedKeys) > len(r.rest) {
		return Element{}, errElement
	}
	r.take(16 * int(cachedKeys))
	r.suite(&e.Management)
	return e, nil
}

type fields struct {
	rest   []byte
	cutOff bool
}

// take returns nil at the end of the element.
func (f *fields) take(n int) (field []byte) {
	if len(f.rest) < n {
		f.rest, f.cutOff = nil, f.cutOff || len(f.rest) > 0
		return nil
	}
	field, f.rest = f.rest[:n], f.rest[n:]
	return field
}

func (f *fields) number() (n uint16, present bool) {
	if field := f.take(2); field != nil {
		return binary.LittleEndian.Uint16(field), true
	}
	return 0, false
}

func (f *fields) suite(into *Suite) {
	if field := f.take(4); field != nil {
		*into = Suite(binary.BigEndian.Uint32(field))
	}
}

func (f *fields) suites(into *[]Suite) {
	count, present := f.number()
	if !present {
		return
	}
	if count == 0 || 4*int(count) > len(f.rest) {
		f.cutOff = true
		return
	}
	*into = make([]Suite, count)
	for i := range *into {
		f.suite(&(*into)[i])
	}
}

// Encode writes the element. The management cipher is written only with [ProtectionCapable].
func (e Element) Encode() []byte {
	out := binary.BigEndian.AppendUint32([]byte{ElementRSN, 0, 1, 0}, uint32(e.Group))
	for _, list := range [][]Suite{e.Pairwise, e.KeyManagement} {
		out = binary.LittleEndian.AppendUint16(out, uint16(len(list)))
		for _, suite := range list {
			out = binary.BigEndian.AppendUint32(out, uint32(suite))
		}
	}
	out = binary.LittleEndian.AppendUint16(out, e.Capabilities)
	if e.Capabilities&ProtectionCapable != 0 {
		out = binary.BigEndian.AppendUint32(append(out, 0, 0), uint32(e.Management)) // after no cached keys
	}
	out[1] = byte(len(out) - 2)
	return out
}
