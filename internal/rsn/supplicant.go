package rsn

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Association is what a handshake starts from.
type Association struct {
	MasterKey            []byte
	Station, AccessPoint []byte
	// Chosen is the RSN element of the association request, and Offered that of the access point's beacon.
	Chosen, Offered []byte
}

// Key is a key for the radio.
type Key struct {
	Cipher   Suite
	Pairwise bool
	Index    int
	Data     []byte
	// Sequence is the number of the last frame sent with it; only higher ones are fresh.
	Sequence [6]byte
}

// Step is what the station does after a message: first the reply, and then the keys.
type Step struct {
	Reply   []byte
	Install []Key
	// Complete is set at the end of a 4-way handshake.
	Complete bool
	// Pairwise is set for each message of a 4-way handshake.
	Pairwise bool
}

// ErrBroken means that the access point, having proved that it knows the key,
// has sent something unacceptable. The station must leave. After any other
// error the message is ignored, since anybody could have sent it.
var ErrBroken = errors.New("the handshake is broken")

// Supplicant runs the handshakes of one association.
type Supplicant struct {
	Association
	chosen    Element
	version   uint16
	protected bool

	// ours is the nonce of a 4-way handshake that is under way.
	ours *nonce
	keys *pairwiseKeys
	// counter is the replay counter of the last signed message, if there are keys.
	counter uint64
	// installed has the group keys that the radio holds, by index.
	installed map[int][]byte
	answered  int
}

// NewSupplicant returns a supplicant that waits for the first message.
func NewSupplicant(a Association) (*Supplicant, error) {
	chosen, chosenErr := ParseElement(a.Chosen)
	offered, offeredErr := ParseElement(a.Offered)
	if err := errors.Join(chosenErr, offeredErr); err != nil {
		return nil, err
	}
	version := map[Suite]uint16{PSK: versionSHA1, PSKSHA256: versionCMAC}[chosen.KeyManagement[0]]
	if version == 0 || chosen.Pairwise[0] != CCMP || groupKeySizes[chosen.Group] == 0 || len(a.MasterKey) != MasterKeySize {
		return nil, errors.New("the association is not one of WPA2 with CCMP and a pre-shared key")
	}
	protected := chosen.Capabilities&offered.Capabilities&ProtectionCapable != 0
	return &Supplicant{Association: a, chosen: chosen, version: version, protected: protected, installed: map[int][]byte{}}, nil
}

// Unconfirmed counts the answers that the access point has had without showing
// that it has the same key. It never says that the key is wrong: it asks again.
func (s *Supplicant) Unconfirmed() int {
	if s.keys != nil {
		return 0
	}
	return s.answered
}

// Handle takes an EAPOL packet from the access point.
func (s *Supplicant) Handle(packet []byte) (Step, error) {
	f, covered, err := parseFrame(packet)
	switch {
	case err != nil:
		return Step{}, err
	// Some access points sign with CMAC under plain PSK too. It is the stronger, and is answered in kind.
	case f.version() != s.version && f.version() != versionCMAC:
		return Step{}, errors.New("its algorithms are not those of the association")
	case f.info&(isAck|isRequest) != isAck:
		return Step{}, errors.New("it is not one that an access point sends")
	case s.keys != nil && f.counter <= s.counter:
		return Step{}, errors.New("it is a replay")
	case f.info&(isPairwise|isSigned|isEncrypted) == isPairwise:
		return s.begin(f), nil
	case f.info&(isSigned|isEncrypted) != isSigned|isEncrypted:
		return Step{}, errors.New("it is not signed and encrypted")
	case f.info&isPairwise != 0:
		return s.finish(f, covered)
	}
	return s.rekeyGroup(f, covered)
}

// begin answers message 1. That is not signed, so nothing of it is kept: a
// forged one can neither spoil a handshake nor move the replay counter.
func (s *Supplicant) begin(f frame) Step {
	if s.ours == nil {
		s.ours = new(nonce)
		_, _ = rand.Read(s.ours[:]) // it never fails
	}
	s.answered++
	reply := frame{info: f.version() | isPairwise | isSigned, counter: f.counter, nonce: *s.ours, data: s.Chosen}
	if s.keys != nil {
		reply.info |= isSecure
	}
	return Step{Reply: reply.encode(s.derive(f.nonce)), Pairwise: true}
}

func (s *Supplicant) derive(theirs nonce) *pairwiseKeys {
	return derive(s.chosen.KeyManagement[0], s.MasterKey, s.AccessPoint, s.Station, theirs, *s.ours)
}

var errSignature = errors.New("its MIC is wrong")

// finish answers message 3. One that comes again, because message 4 was lost,
// is answered but installs nothing: that would start the key's nonces over.
func (s *Supplicant) finish(f frame, covered []byte) (Step, error) {
	keys := s.keys
	fresh := !keys.signed(covered)
	if fresh {
		if s.ours == nil {
			return Step{}, errSignature
		}
		if keys = s.derive(f.nonce); !keys.signed(covered) {
			return Step{}, errSignature
		}
	}
	data, err := unwrap(keys.encryption, f.data)
	switch {
	case err != nil:
		return Step{}, fmt.Errorf("%w: %w", ErrBroken, err)
	case !bytes.Equal(Find(data, ElementRSN), s.Offered):
		return Step{}, fmt.Errorf("%w: the access point's signed RSN element is not the one in its beacon, which may be forged", ErrBroken)
	case f.info&isInstall == 0 || int(f.keyLength) != len(keys.temporal):
		return Step{}, fmt.Errorf("%w: the access point installs no CCMP key", ErrBroken)
	}
	reply := frame{info: f.version() | isPairwise | isSigned | isSecure, counter: f.counter}
	step := Step{Reply: reply.encode(keys), Complete: fresh, Pairwise: true}
	if step.Install, err = s.groupKeys(f, data); err != nil {
		return Step{}, err
	}
	if s.counter = f.counter; fresh {
		s.keys, s.ours = keys, nil
		step.Install = slices.Insert(step.Install, 0, Key{Cipher: CCMP, Pairwise: true, Data: keys.temporal[:]})
	}
	return step, nil
}

// rekeyGroup answers message 1 of the group handshake.
func (s *Supplicant) rekeyGroup(f frame, covered []byte) (Step, error) {
	if !s.keys.signed(covered) {
		return Step{}, errSignature
	}
	data, err := unwrap(s.keys.encryption, f.data)
	if err != nil {
		return Step{}, fmt.Errorf("%w: %w", ErrBroken, err)
	}
	s.counter = f.counter
	install, err := s.groupKeys(f, data)
	if err != nil {
		return Step{}, err
	}
	reply := frame{info: f.version() | isSigned | isSecure, counter: f.counter}
	return Step{Reply: reply.encode(s.keys), Install: install}, nil
}

// The vendor elements that carry keys.
const (
	groupKey      Suite = 0x000fac01
	managementKey Suite = 0x000fac09
)

var groupKeySizes = map[Suite]int{CCMP: 16, TKIP: 32}

// groupKeys returns those keys of a message that the radio does not hold yet.
func (s *Supplicant) groupKeys(f frame, data []byte) ([]Key, error) {
	var keys []Key
	if content, found := FindVendor(data, groupKey); found {
		if len(content) != 2+groupKeySizes[s.chosen.Group] {
			return nil, fmt.Errorf("%w: the group key has the wrong length", ErrBroken)
		}
		key := Key{Cipher: s.chosen.Group, Index: int(content[0] & 3), Data: content[2:], Sequence: f.sequence}
		if key.Cipher == TKIP { // its two integrity keys are in the order that the access point uses them
			key.Data = slices.Concat(key.Data[:16], key.Data[24:], key.Data[16:24])
		}
		keys = append(keys, key)
	} else if f.info&isPairwise == 0 {
		return nil, fmt.Errorf("%w: the group key is missing", ErrBroken)
	}
	if content, found := FindVendor(data, managementKey); found && s.protected {
		switch whole := len(content) == 2+6+16; {
		case whole && binary.LittleEndian.Uint16(content)&^1 == 4: // its index is 4 or 5
			key := Key{Cipher: BIP, Index: int(content[0]), Sequence: [6]byte(content[2:]), Data: content[8:]}
			keys = append(keys, key)
		// Some access points swap the bytes of the index. Their key is not to be trusted, and without
		// one the radio drops the frames that it would protect. Nor does a bad one end a link that stands.
		case whole && binary.BigEndian.Uint16(content)&^1 == 4, f.info&isPairwise == 0:
		default:
			return nil, fmt.Errorf("%w: the key for management frames is malformed", ErrBroken)
		}
	}
	keys = slices.DeleteFunc(keys, func(key Key) bool { return bytes.Equal(s.installed[key.Index], key.Data) })
	for _, key := range keys {
		s.installed[key.Index] = key.Data
	}
	return keys, nil
}
