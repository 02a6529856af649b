package rsn

import (
	"bytes"
	"flag"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rubus-os/rubus/internal/rsn/rsntest"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line can still choose another
	m.Run()
}

func filled(b byte, n int) []byte { return bytes.Repeat([]byte{b}, n) }

type pair struct {
	t  require.TestingT
	ap *rsntest.AccessPoint
	*Supplicant
}

func newPair(t require.TestingT, group Suite) pair {
	element := Element{group, []Suite{CCMP}, []Suite{PSK}, ProtectionCapable, BIP}.Encode()
	ap := &rsntest.AccessPoint{
		MasterKey: filled(1, 32), Address: filled(2, 6), Station: filled(4, 6), Offer: element, Nonce: nonce(filled(5, 32)),
		GroupKey: filled(6, 16), GroupIndex: 1, ManagementKey: filled(7, 16), Sequence: [8]byte{9},
	}
	s, err := NewSupplicant(Association{MasterKey: ap.MasterKey, Station: ap.Station, AccessPoint: ap.Address, Chosen: element, Offered: element})
	require.NoError(t, err)
	return pair{t, ap, s}
}

func (p pair) take(packet []byte) Step {
	step, err := p.Handle(packet)
	require.NoError(p.t, err)
	return step
}

// ignores checks that a message has no effect, and is not taken for a reason to leave.
func (p pair) ignores(packet []byte) {
	step, err := p.Handle(packet)
	require.Error(p.t, err)
	require.NotErrorIs(p.t, err, ErrBroken)
	require.Zero(p.t, step)
}

func (p pair) half() { require.Equal(p.t, p.Chosen, p.ap.Second(p.take(p.ap.First()).Reply)) }

func (p pair) complete() Step {
	p.half()
	step := p.take(p.ap.Third())
	require.True(p.t, step.Complete && p.ap.Accepts(step.Reply))
	return step
}

func TestHandshake(t *testing.T) {
	p := newPair(t, CCMP)
	step := p.complete()
	require.Equal(t, []Key{
		{Cipher: CCMP, Pairwise: true, Data: p.ap.Keys[32:]},
		{Cipher: CCMP, Index: 1, Data: p.ap.GroupKey, Sequence: [6]byte{9}},
		{Cipher: BIP, Index: 4, Data: p.ap.ManagementKey, Sequence: [6]byte{7}},
	}, step.Install)
	require.Equal(t, []byte{0x03, 0x0a}, step.Reply[atInfo:atKeyLength])

	p.ap.GroupKey, p.ap.GroupIndex = filled(8, 16), 2
	step = p.take(append(p.ap.Group(), 0, 0, 0)) // with a link's padding
	require.True(t, p.ap.Accepts(step.Reply))
	require.Equal(t, []Key{{Cipher: CCMP, Index: 2, Data: filled(8, 16), Sequence: [6]byte{9}}}, step.Install)

	// A new pairwise key, even if the access point is so careless as to repeat its nonce.
	before := p.ap.Keys
	step = p.complete()
	require.Equal(t, []Key{{Cipher: CCMP, Pairwise: true, Data: p.ap.Keys[32:]}}, step.Install)
	require.NotEqual(t, before, p.ap.Keys)
}

func TestGroupKeyOfTKIP(t *testing.T) {
	p := newPair(t, TKIP)
	p.ap.GroupKey = slices.Concat(filled(1, 16), filled(2, 8), filled(3, 8))
	require.Equal(t, slices.Concat(filled(1, 16), filled(3, 8), filled(2, 8)), p.complete().Install[1].Data)
}

// The attacks known as KRACK have the access point send a message again.
func TestNoKeyIsInstalledTwice(t *testing.T) {
	p := newPair(t, CCMP)
	p.complete()
	for _, again := range []func() []byte{p.ap.Third, p.ap.Group, p.ap.Third} {
		p.ap.Sequence[0]--
		step := p.take(again())
		require.True(t, p.ap.Accepts(step.Reply), "its last answer may have been lost")
		require.Empty(t, step.Install)
		require.False(t, step.Complete)
	}
	// Nor after a forged message 1 has begun another handshake.
	forger := *p.ap
	p.take(forger.First())
	require.Empty(t, p.take(p.ap.Third()).Install)
}

func TestReplaysAreIgnored(t *testing.T) {
	p := newPair(t, CCMP)
	first := p.ap.First()
	p.ap.Second(p.take(first).Reply)
	third := p.ap.Third()
	p.take(third)
	old := p.ap.Group()
	p.take(old)
	p.ap.GroupKey = filled(8, 16)
	latest := p.ap.Group()
	p.take(latest)
	for _, packet := range [][]byte{first, third, old, latest} {
		p.ignores(packet)
	}
	// A new association has another nonce, so the old exchange is of no use there.
	fresh := newPair(t, CCMP)
	fresh.take(first)
	fresh.ignores(third)
	fresh.ignores(latest)
}

func TestForgeriesAreIgnored(t *testing.T) {
	p := newPair(t, CCMP)
	zeros := *p.ap
	zeros.Keys = make([]byte, 48)
	p.ignores(zeros.Third())
	p.ignores(zeros.Group())

	p.half()
	p.ignores(zeros.Third())
	p.ignores(p.ap.Group()) // before the pairwise key is in place
	p.ignores(p.ap.Message(rsntest.Info3&^isEncrypted, p.ap.Offer))
	p.ignores(p.ap.Message(rsntest.Info3&^isSigned, p.ap.Offer))
	p.ignores(p.ap.Message(rsntest.Info3&^versionMask|1, p.ap.Offer)) // MD5 and RC4
	// A forged message 1 with the highest counter spoils nothing.
	zeros.Counter, zeros.Nonce = 1<<64-2, nonce{}
	reflected := p.take(zeros.First()).Reply
	p.ignores(reflected)

	third := p.ap.Third()
	for bit := range 8 * len(third) {
		changed := bytes.Clone(third)
		changed[bit/8] ^= 1 << (bit % 8)
		p.ignores(changed)
		p.ignores(third[:bit/8])
	}
	require.Len(t, p.take(third).Install, 3)
	zeros.Counter = 1000
	p.ignores(zeros.Group())
	p.take(p.ap.Group())
}

func TestWrongKey(t *testing.T) {
	p := newPair(t, CCMP)
	p.ap.MasterKey = filled(3, 32)
	require.Zero(t, p.Unconfirmed())
	for range 2 {
		require.Nil(t, p.ap.Second(p.take(p.ap.First()).Reply))
	}
	p.ignores(p.ap.Third())
	require.Equal(t, 2, p.Unconfirmed())
}

func TestSignedNonsenseEndsTheLink(t *testing.T) {
	for name, message := range map[string]func(*rsntest.AccessPoint) []byte{
		"the beacon was downgraded": func(ap *rsntest.AccessPoint) []byte {
			ap.Offer = Element{CCMP, []Suite{CCMP}, []Suite{PSK, SAE}, ProtectionCapable, BIP}.Encode()
			return ap.Third()
		},
		"no RSN element":         func(ap *rsntest.AccessPoint) []byte { ap.Offer = nil; return ap.Third() },
		"a short group key":      func(ap *rsntest.AccessPoint) []byte { ap.GroupKey = filled(1, 5); return ap.Third() },
		"a short management key": func(ap *rsntest.AccessPoint) []byte { ap.ManagementKey = filled(1, 5); return ap.Third() },
		"nothing to install":     func(ap *rsntest.AccessPoint) []byte { return ap.Message(rsntest.Info3&^isInstall, ap.Offer) },
		"another wrapping key":   func(ap *rsntest.AccessPoint) []byte { ap.Keys[20]++; return ap.Third() },
	} {
		p := newPair(t, CCMP)
		p.half()
		step, err := p.Handle(message(p.ap))
		require.ErrorIs(t, err, ErrBroken, name)
		require.Zero(t, step, name)
	}
}

// Whatever is lost, repeated or held back, no key reaches the radio twice.
func TestAnyOrderInstallsEachKeyOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := newPair(t, CCMP)
		p.half()
		sent, installed := [][]byte{p.ap.Third()}, map[string]bool{}
		for range 30 {
			switch rapid.IntRange(0, 4).Draw(t, "action") {
			case 0:
				p.half()
			case 1:
				sent = append(sent, p.ap.Third())
			case 2:
				p.ap.GroupKey, p.ap.GroupIndex = filled(p.ap.GroupKey[0]+2, 16), 3-p.ap.GroupIndex
				sent = append(sent, p.ap.Group())
			default:
				step, _ := p.Handle(rapid.SampledFrom(sent).Draw(t, "message"))
				for _, key := range step.Install {
					require.False(t, installed[string(key.Data)], "%+v", key)
					installed[string(key.Data)] = true
				}
			}
		}
	})
}

// Nothing that is not signed installs a key, and no signed key data makes it panic.
func FuzzEAPOL(f *testing.F) {
	seed := newPair(f, CCMP)
	seed.half()
	f.Add(seed.ap.First())
	f.Add(seed.ap.Third())
	f.Add(seed.ap.Group())
	f.Add(slices.Concat(seed.ap.Offer, unhex("dd16000fac010100"), filled(1, 16), unhex("dd1c000fac090400"), filled(2, 22)))
	f.Fuzz(func(t *testing.T, data []byte) {
		p := newPair(t, CCMP)
		for _, advance := range []func(){func() {}, p.half, func() { p.complete() }} {
			advance()
			step, err := p.Handle(data)
			require.NotErrorIs(t, err, ErrBroken)
			require.Empty(t, step.Install)
		}
		for _, info := range []uint16{rsntest.Info3, rsntest.InfoGroup} {
			step, _ := p.Handle(p.ap.Message(info, data[:min(len(data), 2000)]))
			for _, key := range step.Install {
				require.True(t, len(key.Data) == 16 && !key.Pairwise && key.Index <= 5, "%+v", key)
			}
		}
	})
}
