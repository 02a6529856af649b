package wifid

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/pkg/hal/wifi/wifisim"
)

func TestAChipThatDoesNotStart(t *testing.T) {
	for _, hasChip := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			air, run, began := wifisim.New(func(string) {}), t.TempDir(), time.Now()
			air.Unplug()
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			err := New(air, nil, t.TempDir()).Guard(ctx, run, bootclock.New(), func() bool { return hasChip })
			if require.Equal(t, hasChip, TakeReloadWish(run)); hasChip {
				require.ErrorIs(t, err, ErrReload)
				require.Equal(t, time.Minute, time.Since(began))
			} else {
				require.NoError(t, err)
			}
		})
	}
}
