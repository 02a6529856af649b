package rsn

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return data
}

// IEEE 802.11-2020, annex J.4.2.
func TestMasterKeyVectors(t *testing.T) {
	for _, v := range [][3]string{
		{"password", "IEEE", "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e"},
		{"ThisIsAPassword", "ThisIsASSID", "0dc0d6eb90555ed6419756b9a15ec3e3209b63df707dd508d14581f8982721af"},
		{strings.Repeat("a", 32), strings.Repeat("Z", 32), "becb93866bb8c3832cb777c2f559807c8c59afcb6eae734885001300a981cc62"},
	} {
		key, err := MasterKey(v[0], v[1])
		require.NoError(t, err)
		require.Equal(t, unhex(v[2]), key)
	}
}

// IEEE 802.11, annex J.3.
func TestPRFVectors(t *testing.T) {
	require.Equal(t, unhex("bcd4c650b30b9684951829e0d75f9d54b862175ed9f00606e17d8da35402ffee75df78c3d31e0f889f012120c0862beb67753e7439ae242edb8373698356cf5a"),
		prf(bytes.Repeat([]byte{0x0b}, 20), "prefix", []byte("Hi There"), 64))
	require.Equal(t, unhex("51f4de5b33f249adf81aeb713a3c20f4fe631446fabdfa58244759ae58ef9009a99abf4eac2ca5fa87e692c440eb40023e7babb206d61de7b92f41529092b8fc"),
		prf([]byte("Jefe"), "prefix", []byte("what do ya want for nothing?"), 64))
	require.Equal(t, unhex("e1ac546ec4cb636f9976487be5c86be17a0252ca5d8d8df12cfb0473525249ce9dd8d177ead710bc9b590547239107aef7b4abd43d87f0a68f1cbd9e2b6f7607"),
		prf(bytes.Repeat([]byte{0xaa}, 20), "prefix", bytes.Repeat([]byte{0xdd}, 50), 64))
}

// IEEE 802.11-2024, annex J.13: a PTK by SHA-256. That one has a fourth key after the three of WPA2.
func TestPairwiseKeyVector(t *testing.T) {
	master, accessPoint, station := unhex("def43e5567e01ca6649265f19a290eeff8bd888f6c1d9cc9d10f04bd378f3cad"), unhex("c0ffd4a8dbc1"), unhex("00904c01c107")
	theirs := nonce(unhex("be7a1ca284347b5bd67dbd2dfdb4d99f1afae0b88ba18e008718417e4b27ef5f"))
	ours := nonce(unhex("404b012ffb43ed0fb43ea1f287c91f2506d21b4a92d74b5ea50c943350ce8671"))
	require.Equal(t, unhex("cd7b9e7555362df0b63568484a8112f5"+"99cad3588da0f1e63fd190191039bb4b"+"9e2e9377e7532e737a1bc250fe194a03"+
		"6c7fb97ceb55b01acff00f070942bdf5291feb4bee38e0365b25a250bb2ac9ff"), kdf(master, expansionLabel, expansionInput(accessPoint, station, theirs, ours), 80))
}

// RFC 4493, section 4.
func TestCMACVectors(t *testing.T) {
	message := unhex("6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e5130c81c46a35ce411e5fbc1191a0a52eff69f2445df4f9b17ad2b417be66c3710")
	for size, want := range map[int]string{
		0: "bb1d6929e95937287fa37d129b756746", 16: "070a16b46b4d4144f79bdd9dd04a287c", 40: "dfa66747de9ae63030ca32611497c827", 64: "51f0bebf7e3b9d92fc49741779363cfe",
	} {
		require.Equal(t, block(unhex(want)), cmac(block(unhex("2b7e151628aed2a6abf7158809cf4f3c")), message[:size]))
	}
}

// RFC 3394, section 4.1.
func TestUnwrapVector(t *testing.T) {
	key, wrapped := block(unhex("000102030405060708090a0b0c0d0e0f")), unhex("1fa68b0a8112b447aef34bd8fb5a7b829d3e862371d2cfe5")
	plain, err := unwrap(key, wrapped)
	require.NoError(t, err)
	require.Equal(t, unhex("00112233445566778899aabbccddeeff"), plain)
	for i := range wrapped {
		damaged := bytes.Clone(wrapped)
		damaged[i] ^= 1
		_, err := unwrap(key, damaged)
		require.Error(t, err)
		_, err = unwrap(key, wrapped[:i])
		require.Error(t, err)
	}
}

func TestElementDefaultsAndDamage(t *testing.T) {
	e, err := ParseElement(unhex("30020100"))
	require.NoError(t, err)
	require.Equal(t, Element{Group: CCMP, Pairwise: []Suite{CCMP}, KeyManagement: []Suite{EAP}, Management: BIP}, e)
	// Two ciphers, two kinds of key management, a cached key, and BIP-GMAC-256.
	e, err = ParseElement(unhex("30320100000fac020200000fac04000fac020200000fac02000fac08c0000100" + strings.Repeat("ab", 16) + "000fac0c"))
	require.NoError(t, err)
	require.Equal(t, Element{TKIP, []Suite{CCMP, TKIP}, []Suite{PSK, SAE}, ProtectionCapable | ProtectionRequired, 0x000fac0c}, e)
	for _, bad := range []string{"", "3000", "30020200", "300301000f", "30080100000fac040000", "300c0100000fac04ffff000fac04", "30040100"} {
		_, err := ParseElement(unhex(bad))
		require.Error(t, err, bad)
	}
}

func FuzzElements(f *testing.F) {
	f.Add(unhex("000441424344" + "30140100000fac040100000fac040100000fac020c00" + "dd060050f2010100"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var whole []byte
		for element := range Elements(data) {
			whole = append(whole, element...)
		}
		require.True(t, bytes.HasPrefix(data, whole))
		FindVendor(data, groupKey)
		e, err := ParseElement(Find(data, ElementRSN))
		if err != nil || len(e.Pairwise)+len(e.KeyManagement) > 50 { // more need not fit with the defaults written out
			return
		}
		again, err := ParseElement(e.Encode())
		if require.NoError(t, err); e.Capabilities&ProtectionCapable == 0 {
			e.Management = BIP
		}
		require.Equal(t, e, again)
	})
}
