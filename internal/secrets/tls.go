package secrets

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/textfile"
)

func certificate(cfg *config.Config, store store, create bool) (cert, key string, err error) {
	at := cfg.At("Update", "UseTLS")
	switch u := cfg.Update; {
	case u.CertPEM != "":
		cert, key, at = u.CertPEM, u.KeyPEM, cfg.At("Update", "CertPEM")
	case u.UseTLS == "off":
		return "", "", nil
	case strings.Contains(u.UseTLS, ","):
		certFile, keyFile, _ := strings.Cut(u.UseTLS, ",")
		cert, key, err = readPair(cfg.Path(certFile), cfg.Path(keyFile))
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w; paths count from config.json's folder, with no ~ and no space after the comma", err)
		}
	default: // as in gok, a certificate that exists is used without being asked for
		cert, key, err = readPair(filepath.Join(store.host, "cert.pem"), filepath.Join(store.host, "key.pem"))
		if errors.Is(err, fs.ErrNotExist) {
			if u.UseTLS == "" || !create {
				return "", "", nil
			}
			cert, key, err = selfSign(cfg, store)
		}
	}
	if err == nil {
		err = checkPair(cert, key)
	}
	if err != nil {
		return "", "", at.Errorf("the TLS certificate: %w", err)
	}
	return cert, key, nil
}

// checkPair names the usual mistakes, for which crypto/tls has only a parser's words.
func checkPair(cert, key string) error {
	_, err := tls.X509KeyPair([]byte(cert), []byte(key))
	switch {
	case err == nil:
		return nil
	case strings.Contains(cert, "PRIVATE KEY") && strings.Contains(key, "CERTIFICATE"):
		return errors.New("it and its key are swapped; the certificate comes first")
	case strings.Contains(cert, "CERTIFICATE REQUEST"):
		return errors.New("this is the request for one; give what the authority has sent back")
	case strings.Contains(key, "ENCRYPTED"):
		return errors.New(`its key has a passphrase, which a device cannot type; "openssl pkey" removes that`)
	case !strings.Contains(strings.TrimSpace(cert), "\n") || !strings.Contains(strings.TrimSpace(key), "\n"):
		return errors.New(`it and its key must be PEM with line breaks; in config.json each of those is \n`)
	case strings.Contains(err.Error(), "does not match"):
		return errors.New("the key belongs to another certificate; in a chain, the device's own comes first")
	}
	return err
}

func readPair(certFile, keyFile string) (cert, key string, err error) {
	cert, certErr := readPEM(certFile)
	key, keyErr := readPEM(keyFile)
	return cert, key, errors.Join(certErr, keyErr)
}

func readPEM(path string) (string, error) {
	file, err := textfile.Read(path)
	if _, unread := errors.AsType[*fs.PathError](err); !unread && !strings.Contains(file.Text, "-----BEGIN") {
		return "", fmt.Errorf("%s is not PEM, which begins with -----BEGIN; openssl converts DER and PKCS #12", path)
	}
	return file.Text, err
}

// selfSign makes a certificate that outlasts the device: nobody can walk over to renew it.
func selfSign(cfg *config.Config, store store) (cert, key string, err error) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return "", "", err
	}
	template := &x509.Certificate{
		Subject:               pkix.Name{Organization: []string{"Rubus"}, CommonName: cfg.Hostname},
		DNSNames:              []string{cfg.Hostname, cfg.Hostname + ".local"},
		NotBefore:             time.Now().Add(-24 * time.Hour),
		NotAfter:              time.Now().AddDate(30, 0, 0),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true,
	}
	certDER, certErr := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(private)
	if err := errors.Join(certErr, keyErr); err != nil {
		return "", "", err
	}
	cert = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}))
	key = string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
	return cert, key, errors.Join(store.write("key.pem", key), store.write("cert.pem", cert))
}
