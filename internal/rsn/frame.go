package rsn

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/binary"
	"errors"
)

// The bits of a frame's key information.
const (
	versionMask = 7
	versionSHA1 = 2 // HMAC-SHA-1 and the AES key wrap
	versionCMAC = 3 // AES-CMAC and the AES key wrap

	isPairwise  = 1 << 3
	isInstall   = 1 << 6
	isAck       = 1 << 7
	isSigned    = 1 << 8
	isSecure    = 1 << 9
	isRequest   = 1 << 11
	isEncrypted = 1 << 12
)

// Where the fields of an EAPOL-Key frame are, counted from its EAPOL header.
const (
	atType       = 1
	atLength     = 2
	atDescriptor = 4
	atInfo       = 5
	atKeyLength  = 7
	atCounter    = 9
	atNonce      = 17
	atSequence   = 65
	atMIC        = 81
	atDataLength = 97
	atData       = 99
)

const (
	typeKey       = 3
	descriptorRSN = 2
)

// A frame is an EAPOL-Key frame (clause 12.7.2).
type frame struct {
	info      uint16
	keyLength uint16
	counter   uint64
	nonce     nonce
	// sequence is the number that the group key has reached.
	sequence [6]byte
	data     []byte
}

func (f frame) version() uint16 { return f.info & versionMask }

var errFrame = errors.New("it is no whole EAPOL-Key frame of WPA2")

// parseFrame also returns the bytes that the MIC covers, which lack the link's padding.
func parseFrame(packet []byte) (f frame, covered []byte, err error) {
	if len(packet) < atData || packet[atType] != typeKey || packet[atDescriptor] != descriptorRSN {
		return f, nil, errFrame
	}
	end := atDescriptor + int(binary.BigEndian.Uint16(packet[atLength:]))
	dataEnd := atData + int(binary.BigEndian.Uint16(packet[atDataLength:]))
	if end > len(packet) || dataEnd > end {
		return f, nil, errFrame
	}
	return frame{
		info: binary.BigEndian.Uint16(packet[atInfo:]), keyLength: binary.BigEndian.Uint16(packet[atKeyLength:]),
		counter: binary.BigEndian.Uint64(packet[atCounter:]), nonce: nonce(packet[atNonce:]),
		sequence: sequenceOf([8]byte(packet[atSequence:])), data: packet[atData:dataEnd],
	}, packet[:end], nil
}

// sequenceOf reads a number of six bytes, lowest first. Some access points write it backwards,
// which would make every broadcast look like a replay. Such a number counts as zero.
func sequenceOf(field [8]byte) [6]byte {
	if backwards := field[6] != 0 || field[7] != 0 || (field[5] != 0 && field[0] == 0); backwards {
		return [6]byte{}
	}
	return [6]byte(field[:])
}

// encode writes the frame, signed if there are keys.
func (f frame) encode(keys *pairwiseKeys) []byte {
	out := append(make([]byte, atData, atData+len(f.data)), f.data...)
	// Version 1 of EAPOL, since some access points ignore any other.
	out[0], out[atType], out[atDescriptor] = 1, typeKey, descriptorRSN
	binary.BigEndian.PutUint16(out[atLength:], uint16(len(out)-atDescriptor))
	binary.BigEndian.PutUint16(out[atInfo:], f.info)
	binary.BigEndian.PutUint16(out[atKeyLength:], f.keyLength)
	binary.BigEndian.PutUint64(out[atCounter:], f.counter)
	copy(out[atNonce:], f.nonce[:])
	copy(out[atSequence:], f.sequence[:])
	binary.BigEndian.PutUint16(out[atDataLength:], uint16(len(f.data)))
	if keys != nil {
		copy(out[atMIC:], keys.mic(out))
	}
	return out
}

func (k *pairwiseKeys) mic(packet []byte) []byte {
	blank := bytes.Clone(packet)
	clear(blank[atMIC:atDataLength])
	if binary.BigEndian.Uint16(packet[atInfo:])&versionMask == versionCMAC {
		sum := cmac(k.confirmation, blank)
		return sum[:]
	}
	mac := hmac.New(sha1.New, k.confirmation[:])
	mac.Write(blank)
	return mac.Sum(nil)[:atDataLength-atMIC]
}

func (k *pairwiseKeys) signed(packet []byte) bool {
	return k != nil && hmac.Equal(k.mic(packet), packet[atMIC:atDataLength])
}
