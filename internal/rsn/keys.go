package rsn

import (
	"bytes"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

// MasterKeySize is the length of a pre-shared key.
const MasterKeySize = 32

// MasterKey turns a passphrase into a network's pre-shared key (annex J.4).
func MasterKey(passphrase, ssid string) ([]byte, error) {
	return pbkdf2.Key(sha1.New, passphrase, []byte(ssid), 4096, MasterKeySize)
}

// prf is the function of clause 12.7.1.2.
func prf(key []byte, label string, data []byte, size int) (out []byte) {
	for i := byte(0); len(out) < size; i++ {
		mac := hmac.New(sha1.New, key)
		mac.Write(slices.Concat([]byte(label), []byte{0}, data, []byte{i}))
		out = mac.Sum(out)
	}
	return out[:size]
}

// kdf is the function of clause 12.7.1.6.2, with SHA-256.
func kdf(key []byte, label string, data []byte, size int) (out []byte) {
	for i := uint16(1); len(out) < size; i++ {
		mac := hmac.New(sha256.New, key)
		mac.Write(slices.Concat(binary.LittleEndian.AppendUint16(nil, i), []byte(label), data, binary.LittleEndian.AppendUint16(nil, uint16(8*size))))
		out = mac.Sum(out)
	}
	return out[:size]
}

type nonce = [32]byte

// pairwiseKeys is the PTK of an association that uses CCMP.
type pairwiseKeys struct {
	// confirmation signs handshake messages, encryption wraps their keys, and temporal protects data.
	confirmation, encryption, temporal [16]byte
}

const expansionLabel = "Pairwise key expansion"

func expansionInput(accessPoint, station []byte, theirs, ours nonce) []byte {
	ordered := func(a, b []byte) []byte {
		if bytes.Compare(a, b) > 0 {
			a, b = b, a
		}
		return slices.Concat(a, b)
	}
	return slices.Concat(ordered(accessPoint, station), ordered(theirs[:], ours[:]))
}

func derive(management Suite, master, accessPoint, station []byte, theirs, ours nonce) *pairwiseKeys {
	expand := prf
	if management == PSKSHA256 {
		expand = kdf
	}
	key := expand(master, expansionLabel, expansionInput(accessPoint, station, theirs, ours), 48)
	return &pairwiseKeys{[16]byte(key), [16]byte(key[16:]), [16]byte(key[32:])}
}
