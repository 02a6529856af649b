package rsn

import (
	"bytes"
	"crypto/aes"
	"crypto/subtle"
	"encoding/binary"
	"errors"
)

// The standard library has AES, but neither of the two modes here.

type block = [aes.BlockSize]byte

// cmac is AES-CMAC (RFC 4493).
func cmac(key block, message []byte) (sum block) {
	cipher, _ := aes.NewCipher(key[:]) // the size is right
	var subkey, last block
	cipher.Encrypt(subkey[:], subkey[:])
	subkey = double(subkey)
	for ; len(message) > len(sum); message = message[len(sum):] {
		subtle.XORBytes(sum[:], sum[:], message)
		cipher.Encrypt(sum[:], sum[:])
	}
	if n := copy(last[:], message); n < len(last) {
		last[n], subkey = 0x80, double(subkey)
	}
	subtle.XORBytes(last[:], last[:], subkey[:])
	subtle.XORBytes(sum[:], sum[:], last[:])
	cipher.Encrypt(sum[:], sum[:])
	return sum
}

// double multiplies by two in GF(2^128), with no branch on the secret.
func double(in block) (out block) {
	high, low := binary.BigEndian.Uint64(in[:]), binary.BigEndian.Uint64(in[8:])
	binary.BigEndian.PutUint64(out[:], high<<1|low>>63)
	binary.BigEndian.PutUint64(out[8:], low<<1^(high>>63)*0x87)
	return out
}

var (
	wrapCheck = bytes.Repeat([]byte{0xa6}, 8)
	errUnwrap = errors.New("its keys cannot be decrypted")
)

// unwrap undoes the AES key wrap (RFC 3394).
func unwrap(key block, wrapped []byte) ([]byte, error) {
	if len(wrapped) < 24 || len(wrapped)%8 != 0 {
		return nil, errUnwrap
	}
	cipher, _ := aes.NewCipher(key[:]) // the size is right
	var b block
	copy(b[:8], wrapped)
	plain := bytes.Clone(wrapped[8:])
	parts := len(plain) / 8
	for step := 6 * parts; step > 0; step-- {
		part := plain[(step-1)%parts*8:][:8]
		binary.BigEndian.PutUint64(b[:], binary.BigEndian.Uint64(b[:])^uint64(step))
		copy(b[8:], part)
		cipher.Decrypt(b[:], b[:])
		copy(part, b[8:])
	}
	if subtle.ConstantTimeCompare(b[:8], wrapCheck) != 1 {
		return nil, errUnwrap
	}
	return plain, nil
}
