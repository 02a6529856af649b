package tzif

import (
	"archive/zip"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEveryZoneReadsBackTheSame(t *testing.T) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	require.NoError(t, err)
	zones, err := zip.OpenReader(filepath.Join(strings.TrimSpace(string(root)), "lib/time/zoneinfo.zip"))
	require.NoError(t, err)
	defer zones.Close()
	require.Greater(t, len(zones.File), 400)
	for _, file := range zones.File {
		want, err := time.LoadLocation(file.Name)
		if err != nil { // this computer's list is another
			continue
		}
		got, err := time.LoadLocationFromTZData(file.Name, Encode(want))
		require.NoError(t, err)
		for at := time.Unix(0, 0); at.Year() <= lastYear; at = at.Add(1777 * time.Hour) {
			_, change := at.In(want).ZoneBounds()
			for _, moment := range []time.Time{at, change, change.Add(-time.Second)} {
				wantName, wantOffset := moment.In(want).Zone()
				if name, offset := moment.In(got).Zone(); (name != wantName || offset != wantOffset) && moment.Year() > 1970 && moment.Year() < lastYear {
					t.Fatalf("%s at %v is %v", file.Name, moment.In(want), moment.In(got))
				}
			}
		}
	}
}
