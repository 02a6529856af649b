package test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/testtool"
)

// gokRequest sends a request as gok does: a body in chunks, with no length, and only the given headers.
func gokRequest(d device, method, path string, body []byte, header ...string) *http.Response {
	d.t.Helper()
	var content io.Reader
	if body != nil {
		content = io.MultiReader(bytes.NewReader(body))
	}
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	d.t.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, method, d.URL+path, content)
	require.NoError(d.t, err)
	request.SetBasicAuth("gokrazy", d.Password)
	if len(header) > 0 {
		request.Header.Set(header[0], header[1])
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	require.NoError(d.t, err)
	return response
}

func gokSends(d device, method, path string, body []byte, header ...string) string {
	d.t.Helper()
	response := gokRequest(d, method, path, body, header...)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(d.t, err)
	require.Equal(d.t, http.StatusOK, response.StatusCode, "%s: %s", path, answer)
	return string(answer)
}

// gokRoot returns a root as gok packs it: there is no manifest, and only the init that gok generates knows the timestamp.
func gokRoot(t *testing.T, name, timestamp string) []byte {
	return repack(t, buildB(t), func(dir string) {
		require.NoError(t, os.Remove(filepath.Join(dir, layout.Manifest[1:])))
		write(t, filepath.Join(dir, "etc/build"), name)
		write(t, filepath.Join(dir, "etc/rubus/config.json"), read(t, named(t, name).save(t)))
		source := filepath.Join(t.TempDir(), "init.go")
		write(t, source, fmt.Sprintf("package main\nvar buildTimestamp = %q\nfunc main() { println(buildTimestamp) }", timestamp))
		compile(t, filepath.Join(dir, "gokrazy/init"), source)
	})
}

// gokBoot returns a boot partition as gok lays it out: FAT16 with one table and
// clusters of 4 sectors, cut off after its last file. It names root 2, whichever is sent.
func gokBoot(t *testing.T) []byte {
	dir, partition := t.TempDir(), testtool.Sparse(t, card.Boot.Size).Name()
	files := bootFiles(t, buildB(t))
	files["EFI/BOOT/BOOTAA64.EFI"], files["loader/entries/gokrazy.conf"] = make([]byte, 90_000), []byte("title gokrazy\n")
	for name, content := range files {
		write(t, filepath.Join(dir, name), string(content))
	}
	testtool.Run(t, "mkfs.vfat", "-F", "16", "-f", "1", "-s", "4", "-a", partition)
	top, err := filepath.Glob(filepath.Join(dir, "*"))
	require.NoError(t, err)
	testtool.Run(t, "mcopy", append(append([]string{"-s", "-i", partition}, top...), "::")...)
	file, err := os.Open(partition)
	require.NoError(t, err)
	defer file.Close()
	boot, err := card.OpenBoot(io.NewSectionReader(file, 0, card.Boot.Size))
	require.NoError(t, err)
	return bytesOf(t, partition, card.Extent{Size: boot.Size()})
}

// gokUpdate replays "gok update", and returns once gok would report success.
func gokUpdate(d device, root, boot []byte, commit, timestamp string) {
	features := gokRequest(d, "GET", "/update/features", nil)
	require.NoError(d.t, features.Body.Close())
	require.Contains(d.t, features.Header.Get("Content-Type"), "text/plain")
	require.Subset(d.t, strings.Split(gokSends(d, "GET", "/update/features", nil), ","), []string{"partuuid", "updatehash", "gpt"})
	require.True(d.t, json.Valid([]byte(gokSends(d, "GET", "/", nil, "Accept", "application/json"))))
	for i, content := range [][]byte{root, boot, make([]byte, 446)} {
		answer := gokSends(d, "PUT", "/update/"+[]string{"root", "boot", "mbr"}[i], content, "X-Gokrazy-Update-Hash", "crc32")
		require.Equal(d.t, fmt.Sprintf("%08x", crc32.ChecksumIEEE(content)), answer)
	}
	gokSends(d, "POST", "/update/"+commit, nil)
	gokSends(d, "POST", "/reboot", nil)
	d.await("the timestamp is that of the new build", func(s overview.Status) bool { return s.BuildTimestamp == timestamp })
}

// gokLogs follows a stream as "gok logs" does, until a line has some text.
func gokLogs(d device, path, stream, text string) {
	response := gokRequest(d, "GET", "/log?path="+path+"&stream="+stream, nil, "Accept", "text/event-stream")
	defer response.Body.Close()
	require.Equal(d.t, "text/event-stream", response.Header.Get("Content-Type"))
	for lines := bufio.NewScanner(response.Body); !strings.Contains(lines.Text(), text); {
		require.True(d.t, lines.Scan(), "the log ended without %q", text)
		require.Regexp(d.t, "^(data: .*)?$", lines.Text())
	}
}

func TestGok(t *testing.T) {
	needsVM(t)
	boot := gokBoot(t)
	m, d := usedDevice(t)
	before := bytesOf(t, m.Image, card.Extent{Size: card.Boot.Offset})
	for _, update := range [][3]string{{"B", "switch", "2031-01-02T03:04:05+01:00"}, {"C", "testboot", "2031-01-03T03:04:05+01:00"}} {
		gokUpdate(d, gokRoot(t, update[0], update[2]), boot, update[1], update[2])
		d.awaitBoot()
		requireRunning(d, update[0])
		requireSettings(d, 1)
	}
	require.Equal(t, before, bytesOf(t, m.Image, card.Extent{Size: card.Boot.Offset}), "the partition tables")
	require.Empty(t, d.as(root, "cat", "/etc/rubus/config.json"), "it may hold the password")

	var ps struct {
		Services []struct {
			Path    string
			Pid     int
			Stopped bool
			Args    []string
		}
	}
	require.NoError(t, json.Unmarshal([]byte(gokSends(d, "GET", "/", nil, "Accept", "application/json")), &ps))
	seen := map[string]string{}
	for _, s := range ps.Services {
		seen[s.Path] = fmt.Sprint(s.Pid > 0, s.Stopped, s.Args)
	}
	require.Equal(t, "true false [/user/systemserver]", seen["/user/systemserver"])
	require.Equal(t, "false true [/user/legacy -flag a b]", seen["/user/legacy"], "PackageConfig holds in an image from gok")
	gokLogs(d, "/user/systemserver", "stderr", "phase")

	// "gok run", of a program that the image has and of one that it has not.
	source := filepath.Join(t.TempDir(), "main.go")
	write(t, source, `package main; import ("fmt"; "os"; "time"); func main() { fmt.Println("diverted", os.Getuid(), os.Args[1:]); time.Sleep(time.Hour) }`)
	compile(t, source+".out", source)
	for name, uid := range map[string]int{"thermometer": 10000, "novel": 0} {
		gokSends(d, "PUT", "/uploadtemp/gok-run/"+name, []byte(read(t, source+".out")))
		gokSends(d, "POST", "/divert", fmt.Appendf(nil, `{"Path":"/user/%s","Diversion":"gok-run/%[1]s","Flags":["-v"]}`, name), "Content-Type", "application/json")
		gokLogs(d, "/user/"+name, "stdout", fmt.Sprint("diverted ", uid, " [-v]"))
	}
}

// A card that gok has flashed has a boot partition with no room for a second table.
func TestKernelChangeOnACardFromGok(t *testing.T) {
	needsVM(t)
	m := newMachine(t, usedCard(t)).oneCore().own(t)
	overwrite(t, m.Image, card.Boot.Offset, gokBoot(t))
	d := m.powerOn(t)
	d.awaitBoot()
	requireUpdate(d, buildK(t), "K")
}
