package configtxt

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSectionsPickTheBoard(t *testing.T) {
	const text = "a=1\r\n# b=2\n[pi4]\na=4\n[gpio5=1]\nc=5\n[all]\nd=x=y\n"
	require.Equal(t, map[string]string{"a": "1", "d": "x=y"}, For(text, "pi3"))
	require.Equal(t, map[string]string{"a": "4", "d": "x=y"}, For(text, "pi4"))
	require.True(t, Has(text, "c"))
	require.False(t, Has(text, "b"))
	require.Len(t, For("a="+strings.Repeat("x", 200), "pi3")["a"], 96)
}

func FuzzParse(f *testing.F) {
	f.Add("a=1\n[pi4]\nb=2")
	f.Fuzz(func(t *testing.T, text string) {
		require.Equal(t, "1", For(text+"\n[all]\nlast=1\n", "pi3")["last"], "what follows [all] holds")
	})
}
