package remote

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"syscall"

	"github.com/rubus-os/rubus/internal/secrets"
)

var (
	errOtherCertificate = errors.New("its TLS certificate is not the one kept for it")
	errRedirected       = errors.New("the device is served at")
)

const (
	passwordAdvice    = "set $" + secrets.PasswordVariable + " to the right one"
	certificateAdvice = "if it was built with --hostname, give the same here; if on another computer, " +
		"copy its folder in gokrazy/hosts of that one's configuration directory"
)

// unreachable adds to the words of the resolver, the kernel or TLS what can be done about them.
func (d *Device) unreachable(host string, cause error) error {
	err := fmt.Errorf("%w at %s: %w", ErrUnreachable, d.URL, cause)
	_, unverified := errors.AsType[*tls.CertificateVerificationError](cause)
	_, unresolved := errors.AsType[*net.DNSError](cause)
	address, _ := netip.ParseAddr(host) // a name is no address
	var advice string
	switch {
	case errors.Is(cause, errOtherCertificate):
		advice = certificateAdvice
	case unverified:
		advice = "this computer does not have its certificate: " + certificateAdvice
	case errors.Is(cause, http.ErrSchemeMismatch):
		advice = "it runs without TLS, so name it with http:// in --device"
	case unresolved && !strings.Contains(host, "."):
		advice = fmt.Sprintf("try --device %s.local, or its address", host)
	case unresolved:
		advice = "this computer cannot look that name up, so give --device its address"
	case errors.Is(cause, syscall.ECONNREFUSED):
		advice = "nothing listens on that port: it may still be booting, or have another HTTPPort"
	case address.Is6() && address.IsLinkLocalUnicast() && address.Zone() == "":
		advice = fmt.Sprintf("a link-local address needs this computer's interface, as in %s%%eth0", host)
	default:
		return err
	}
	return fmt.Errorf("%w; %s", err, advice)
}

// WithAdvice tells a person what to do about a device that has sent the tool on to its port for TLS.
func (d *Device) WithAdvice(err error) error {
	switch {
	case !errors.Is(err, errRedirected):
		return err
	case d.CertPEM != "":
		return fmt.Errorf("%w; name that in --device", err)
	}
	return fmt.Errorf("%w, and this computer does not have its certificate: %s", err, certificateAdvice)
}

// misdirected explains an answer that means the wrong password, scheme or host. For any other it returns nil.
func (d *Device) misdirected(response *http.Response, body string) error {
	switch {
	case response.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("%w; %s", ErrPassword, cmp.Or(d.PasswordAdvice, passwordAdvice))
	case response.StatusCode == http.StatusFound:
		return fmt.Errorf("%w %s", errRedirected, response.Header.Get("Location"))
	case response.StatusCode == http.StatusBadRequest && strings.Contains(body, "HTTP request to an HTTPS server"):
		return fmt.Errorf("%s has TLS; name it with https:// in --device", d.URL)
	case response.StatusCode < http.StatusInternalServerError && isPage(response):
		return fmt.Errorf(`%s is not a Rubus device: it answers %d with a web page; "rubus devices" looks for yours`,
			d.URL, response.StatusCode)
	}
	return nil
}

func isPage(response *http.Response) bool {
	return strings.HasPrefix(response.Header.Get("Content-Type"), "text/html")
}
