package textfile

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

func asUTF16(text string, order binary.AppendByteOrder) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "a = \"Gewächshaus 🌱\"\nb = 1\n"
	dos := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, data := range map[string][]byte{
		"Notepad":             []byte("\ufeff" + dos),
		"PowerShell":          asUTF16("\ufeff"+dos, binary.LittleEndian),
		"UTF-16, big-endian":  asUTF16("\ufeff"+clean, binary.BigEndian),
		"UTF-16 with no mark": asUTF16(clean, binary.LittleEndian),
		"old Mac":             []byte(strings.ReplaceAll(clean, "\n", "\r")),
		"DOS":                 []byte(dos + "\x1a"),
	} {
		file, err := Decode("f", data)
		require.NoError(t, err, name)
		require.Equal(t, clean, file.Text, name)
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	_, err := Decode("f", []byte("ok\nGew\xe4chshaus"))
	require.EqualError(t, err, "f:2: byte 0xe4 is not text; save the file as UTF-8")
	_, err = Decode("f", make([]byte, MaxSize+1))
	require.EqualError(t, err, "f: the file is larger than the limit of 1 MiB")
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if file, err := Decode("f", data); err == nil {
			require.True(t, utf8.ValidString(file.Text))
			require.False(t, strings.ContainsAny(file.Text, "\r\x00"))
		}
	})
}
