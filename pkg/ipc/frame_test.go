package ipc

import (
	"bytes"
	"encoding/json"
	"io"
	"net"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func socketPair(t *testing.T) (a, b *net.UnixConn) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	require.NoError(t, err)
	open := func(fd int) *net.UnixConn {
		file := os.NewFile(uintptr(fd), "socket")
		defer file.Close()
		conn, err := net.FileConn(file)
		require.NoError(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		return conn.(*net.UnixConn)
	}
	return open(fds[0]), open(fds[1])
}

func TestDescriptorsStayWithTheirMessage(t *testing.T) {
	a, b := socketPair(t)
	sender, receiver := framer{conn: a}, framer{conn: b}
	counts := []int{0, 2, 0, 1, 3, 0}
	for i, count := range counts {
		message := append(bytes.Repeat([]byte{'x'}, 3000*i), 0)
		require.NoError(t, sender.write(message, []*os.File{os.Stdin, os.Stdin, os.Stdin}[:count]))
	}
	for i, count := range counts {
		message, files, err := receiver.read()
		require.NoError(t, err)
		require.Len(t, message, 3000*i)
		require.Len(t, files, count)
		closeFiles(files)
	}
}

// FuzzFraming holds that the framer finds the same messages as a plain split,
// however the bytes arrive, and gives back all that it was charged.
func FuzzFraming(f *testing.F) {
	f.Add([]byte("{}\x00\x00[1]\x00rest"), uint16(1), uint8(1))
	f.Add([]byte("0123456789abcdefghijklmnopqrstuvwxyz"), uint16(4095), uint8(255))
	f.Add(append(bytes.Repeat([]byte("["), 40), 0), uint16(7), uint8(2))
	f.Fuzz(func(t *testing.T, unit []byte, chunk uint16, repeat uint8) {
		input := bytes.Repeat(unit[:min(len(unit), 2000)], int(repeat))
		input = append(input, unit[:min(len(unit), 2000)]...)
		a, b := socketPair(t)
		go func() {
			defer a.Close()
			for rest := input; len(rest) > 0; {
				n, err := a.Write(rest[:min(len(rest), int(chunk)+1+len(input)/1000)])
				if err != nil {
					return
				}
				rest = rest[n:]
			}
		}()
		reader := framer{conn: b, quota: new(quota)}
		messages := bytes.Split(input, []byte{0})
		for _, want := range messages[:len(messages)-1] {
			got, _, err := reader.read()
			if tooDeep(want) {
				require.Equal(t, errTooDeep, err)
				continue
			}
			require.NoError(t, err)
			require.Equal(t, string(want), string(got))
		}
		_, _, err := reader.read()
		require.ErrorIs(t, err, io.EOF)
		reader.close()
		require.Zero(t, reader.quota.buffered.Load())
	})
}

// FuzzNesting checks the quick depth scan against the JSON decoder.
func FuzzNesting(f *testing.F) {
	f.Add([]byte(`{"a":"\\\"[","b":[[{}]]}`), uint8(29))
	f.Fuzz(func(t *testing.T, inner []byte, wrap uint8) {
		n := int(wrap) % (MaxNesting + 2)
		text := bytes.Join([][]byte{bytes.Repeat([]byte("["), n), inner, bytes.Repeat([]byte("]"), n)}, nil)
		if !json.Valid(text) {
			t.Skip("only JSON has a depth")
		}
		depth, deepest := 0, 0
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
			switch token {
			case json.Delim('['), json.Delim('{'):
				depth++
			case json.Delim(']'), json.Delim('}'):
				depth--
			}
			deepest = max(deepest, depth)
		}
		require.Equal(t, deepest > MaxNesting, tooDeep(text))
	})
}
