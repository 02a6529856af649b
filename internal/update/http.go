package update

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"log/slog"
	"net"
	"net/http"

	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/web"
)

// features is what gok asks for before it builds: root=PARTUUID, CRC-32, and a GPT.
const features = "partuuid,updatehash,gpt,"

// bootCodeSize is the part of the MBR before its partition table.
const bootCodeSize = 446

// Routes adds gok's update protocol. hasNetwork says whether the running system has a network.
func (u *Updater) Routes(mux *http.ServeMux, hasNetwork func() bool) {
	mux.HandleFunc("GET /update/features", func(w http.ResponseWriter, r *http.Request) {
		if web.WantsJSON(r) {
			web.WriteJSON(w, map[string]*string{"features": new(features), "EEPROM": nil})
			return
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		fmt.Fprint(w, features)
	})
	mux.Handle("PUT /update/root", hashing(u.PutRoot))
	mux.Handle("PUT /update/boot", hashing(u.PutBoot))
	mux.Handle("PUT /update/mbr", hashing(func(_ string, content io.Reader) error {
		// gok sends boot code for a PC's BIOS. No Pi runs it, so it is not worth a write to this sector.
		n, err := io.Copy(io.Discard, io.LimitReader(content, bootCodeSize+1))
		if n > bootCodeSize {
			return Refusal("the partition table cannot be updated")
		}
		return err
	}))
	mux.Handle("POST /update/switch", arming(u.Switch, hasNetwork))
	mux.Handle("POST /update/testboot", arming(u.Switch, hasNetwork)) // every update is a test boot
	mux.Handle("POST /update/rehearse", arming(u.Rehearse, hasNetwork))
	mux.Handle("GET /update/boot", answering(func(_ http.ResponseWriter, r *http.Request) (string, error) { return u.BootDigest(clientOf(r)) }))
	mux.Handle("/update/", answering(func(_ http.ResponseWriter, r *http.Request) (string, error) {
		return "", refusef("%s %s is not a step of an update here", r.Method, r.URL.Path)
	}))
}

// clientOf tells clients apart by address, and two of rubus on one computer by a header.
func clientOf(r *http.Request) string {
	host, _, _ := net.SplitHostPort(r.RemoteAddr) // the Unix socket has none
	return host + " " + r.Header.Get(overview.UpdateClientHeader)
}

// arming answers a step that arms a trial with the update's number.
func arming(arm func(client string, network bool) (int64, error), hasNetwork func() bool) http.Handler {
	return answering(func(w http.ResponseWriter, r *http.Request) (string, error) {
		number, err := arm(clientOf(r), hasNetwork())
		if err == nil {
			slog.Info("an update will be tried at the next reboot", "number", number)
			w.Header().Set(overview.UpdateNumberHeader, fmt.Sprint(number))
		}
		return "", err
	})
}

// hashing answers an upload with the hash of its body.
func hashing(put func(client string, content io.Reader) error) http.Handler {
	return answering(func(w http.ResponseWriter, r *http.Request) (string, error) {
		var sum hash.Hash = crc32.NewIEEE()
		if r.Header.Get(overview.UpdateHashHeader) != "crc32" {
			sum = sha256.New()
		}
		err := put(clientOf(r), io.TeeReader(web.Body(w, r), sum))
		return fmt.Sprintf("%x", sum.Sum(nil)), err
	})
}

func answering(step func(http.ResponseWriter, *http.Request) (string, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer, err := step(w, r)
		if err == nil {
			fmt.Fprint(w, answer)
			return
		}
		status := http.StatusInternalServerError
		if _, refused := errors.AsType[Refusal](err); refused {
			status = http.StatusBadRequest
		} else if errors.Is(err, ErrBusy) {
			status = http.StatusConflict
		}
		slog.Warn("a step of an update failed", "step", r.URL.Path, "err", err)
		http.Error(w, err.Error(), status)
	})
}
