package test

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/internal/unixsock"
	"github.com/rubus-os/rubus/internal/vm"
)

// A machine is a virtual machine with a card of its own.
type machine struct {
	vm.Config
	dir    string
	shown  bool // its console is in the log
	client *remote.Device
	cut    func() // cuts the power, and waits for QEMU to end
}

// leastMemory is what everything must work in, in MiB.
const leastMemory = 256

var nextPort atomic.Uint32

// freeAddress hands out loopback ports below the range that the kernel picks
// from, so that none is taken while its machine is between two boots.
func freeAddress(t testing.TB) netip.AddrPort {
	for range 1000 {
		address := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(20000+os.Getpid()%50*200)+uint16(nextPort.Add(1)))
		if listener, err := net.Listen("tcp", address.String()); err == nil {
			require.NoError(t, listener.Close())
			return address
		}
	}
	t.Fatal("no free port")
	return netip.AddrPort{}
}

func needsVM(t *testing.T) {
	if testing.Short() {
		t.Skip("-short leaves out the virtual machines")
	}
	t.Parallel()
}

var long = flag.Bool("long", false, "also run the further cases of a slow kind")

// needsLong marks a further case of a slow kind, of which "make test" has one already.
func needsLong(t *testing.T) {
	if !*long {
		t.Skip(`"make test-long" runs this`)
	}
}

// copyOf returns a copy of a card's image, in a directory of its own.
func copyOf(t testing.TB, image string) string {
	dir, err := os.MkdirTemp(work, "machine-")
	require.NoError(t, err)
	testtool.Run(t, "cp", "--sparse=always", image, filepath.Join(dir, "card.img"))
	return filepath.Join(dir, "card.img")
}

// newMachine returns a machine that is off, with a copy of image as its card.
func newMachine(t testing.TB, image string, qemuArgs ...string) *machine {
	access, err := vm.AccessOf(image)
	require.NoError(t, err)
	scheme, port := access.Endpoint()
	m := &machine{Config: vm.Config{Image: copyOf(t, image), HTTP: freeAddress(t), GuestPort: port, MemoryMiB: leastMemory}, cut: func() {}}
	m.dir = filepath.Dir(m.Image)
	// Page table isolation takes a quarter of an emulator's time. The benchmarks and "rubus vm" keep it.
	if _, isTest := t.(*testing.T); isTest {
		m.KernelArgs = []string{"kpti=0"}
	}
	m.QEMUArgs = append([]string{"-monitor", "unix:" + filepath.Join(m.dir, "monitor") + ",server=on,wait=off"}, qemuArgs...)
	m.client = remote.New(remote.Target{URL: scheme + "://" + m.HTTP.String(), Password: access.Password, CertPEM: access.CertPEM})
	stopAtExit(func() { m.cut() })
	return m
}

// oneCore is for tests of the card, which boot often. It saves a fifth of the emulator's time.
func (m *machine) oneCore() *machine {
	m.QEMUArgs = append(m.QEMUArgs, "-smp", "1")
	return m
}

// own ends the machine with the test.
func (m *machine) own(t testing.TB) *machine {
	t.Cleanup(func() {
		m.cut()
		_ = os.RemoveAll(m.dir)
	})
	return m
}

// powerOn starts the machine, which boots again whenever it reboots.
func (m *machine) powerOn(t testing.TB) device {
	require.NoError(t, m.Check())
	console, err := os.OpenFile(filepath.Join(m.dir, "console"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	require.NoError(t, err)
	m.Console = console
	ctx, cancel := context.WithCancel(context.Background())
	off := make(chan struct{})
	go func() {
		defer close(off)
		defer console.Close()
		fmt.Fprintln(console, "the machine is off:", vm.Run(ctx, m.Config))
	}()
	m.cut = func() {
		cancel()
		<-off
	}
	select {
	case <-off:
		t.Fatalf("the machine did not start:\n%s", m.console())
	case <-time.After(time.Second):
	}
	return m.on(t)
}

// on returns the machine's device, and shows the console if the test fails.
func (m *machine) on(t testing.TB) device {
	t.Cleanup(func() {
		if t.Failed() && !m.shown {
			m.shown = true
			text := regexp.MustCompile(`(?m)^\[ +[01]\.\d+\].*\n`).ReplaceAllString(m.console(), "") // the kernel's start
			t.Log(text[max(0, len(text)-2000):])
		}
	})
	return device{m.client, t}
}

func (m *machine) console() string {
	text, _ := os.ReadFile(filepath.Join(m.dir, "console"))
	return strings.ReplaceAll(string(text), "\r", "")
}

// powerOff shuts the machine down in order.
func (m *machine) powerOff(t testing.TB) {
	before := strings.Count(m.console(), "the machine is off")
	_, err := m.client.Fetch(t.Context(), "POST", "/poweroff", "*/*", nil)
	require.NoError(t, err)
	eventually(t, "the machine is off", func() bool { return strings.Count(m.console(), "the machine is off") > before })
}

// monitor gives QEMU's monitor a command, which must succeed.
func (m *machine) monitor(t testing.TB, command string) {
	output, err := m.ask(t.Context(), command)
	require.NoError(t, err)
	require.NotContains(t, output, "Error")
}

func (m *machine) ask(ctx context.Context, command string) (output string, err error) {
	conn, err := unixsock.Dial(ctx, filepath.Join(m.dir, "monitor"))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	fmt.Fprintln(conn, command)
	for reader := bufio.NewReader(conn); err == nil && strings.Count(output, "(qemu)") < 2; {
		var part string
		part, err = reader.ReadString(')')
		output += part
	}
	return output, err
}
