package rsn

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/rsn/rsntest"
)

// These are faults of access points on sale, which wpa_supplicant lets pass.

func TestVersion3UnderPlainPSK(t *testing.T) {
	p := newPair(t, CCMP)
	// The keys are still those of SHA-1, which rsntest makes. The vectors of RFC 4493 vouch for cmac.
	sum := func(packet []byte) []byte {
		mic := cmac([16]byte(p.ap.Keys), slices.Concat(packet[:81], make([]byte, 16), packet[97:]))
		return mic[:]
	}
	inVersion3 := func(packet []byte) []byte {
		packet[6] |= 3
		copy(packet[81:], sum(packet))
		return packet
	}
	second := p.take(p.ap.Message(rsntest.Info1|3, nil)).Reply
	p.ap.Second(second)
	third := p.take(inVersion3(p.ap.Third()))
	require.True(t, third.Complete)
	require.Equal(t, p.ap.Keys[32:], third.Install[0].Data)
	for _, reply := range [][]byte{second, third.Reply, p.take(inVersion3(p.ap.Group())).Reply} {
		require.EqualValues(t, 3, reply[6]&7)
		require.Equal(t, sum(reply), reply[81:97])
	}
}

func TestSHA256TakesNoWeakerVersion(t *testing.T) {
	p := newPair(t, CCMP)
	p.Chosen = Element{CCMP, []Suite{CCMP}, []Suite{PSKSHA256}, ProtectionCapable, BIP}.Encode()
	var err error
	p.Supplicant, err = NewSupplicant(p.Association)
	require.NoError(t, err)
	p.ignores(p.ap.First())
}

func TestStrayBitsInMessage1(t *testing.T) {
	for _, bit := range []uint16{0x0040, 0x0200, 0x0400} { // install, secure, error
		p := newPair(t, CCMP)
		require.NotNil(t, p.ap.Second(p.take(p.ap.Message(rsntest.Info1|bit, nil)).Reply))
	}
}

func TestSequenceWrittenBackwards(t *testing.T) {
	for sent, want := range map[[8]byte][6]byte{
		{7: 9}: {}, {6: 1}: {}, {5: 9}: {}, {0: 1, 5: 9}: {0: 1, 5: 9}, {1: 3}: {1: 3},
	} {
		p := newPair(t, CCMP)
		p.ap.Sequence = sent
		require.Equal(t, want, p.complete().Install[1].Sequence)
	}
}

func TestOddGroupKeys(t *testing.T) {
	p := newPair(t, CCMP)
	p.half()
	forSending := slices.Concat(unhex("dd16000fac010500"), filled(6, 16))
	swappedIndex := slices.Concat(unhex("dd1c000fac090004"), filled(7, 22))
	step := p.take(p.ap.Message(rsntest.Info3, slices.Concat(p.ap.Offer, forSending, swappedIndex)))
	require.Equal(t, []Key{{Cipher: CCMP, Index: 1, Data: filled(6, 16), Sequence: [6]byte{9}}}, step.Install[1:])

	p.ap.GroupKey, p.ap.ManagementKey = filled(8, 16), filled(1, 5)
	require.Len(t, p.take(p.ap.Group()).Install, 1)
}

func TestBytesAfterTheCapabilities(t *testing.T) {
	for rest, sound := range map[string]bool{"00": true, "000000": true, "0000000fac": true, "0100": false} {
		element := unhex("30000100000fac040100000fac040100000fac028000" + rest)
		element[1] = byte(len(element) - 2)
		got, err := ParseElement(element)
		if require.Equal(t, sound, err == nil, rest); sound {
			require.Equal(t, Element{CCMP, []Suite{CCMP}, []Suite{PSK}, ProtectionCapable, BIP}, got)
		}
	}
}
