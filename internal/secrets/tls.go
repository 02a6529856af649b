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
		_, err = tls.X509KeyPair([]byte(cert), []byte(key))
	}
	if err != nil {
		return "", "", at.Errorf("the TLS certificate: %w", err)
	}
	return cert, key, nil
}

func readPair(certFile, keyFile string) (cert, key string, err error) {
	certText, certErr := textfile.Read(certFile)
	keyText, keyErr := textfile.Read(keyFile)
	return certText.Text, keyText.Text, errors.Join(certErr, keyErr)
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
