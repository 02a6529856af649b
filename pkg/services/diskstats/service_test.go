package diskstats

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/pkg/system"
)

type world struct {
	voldapi.MeasureOut
	sent []string
}

func (w *world) Measure(context.Context, voldapi.MeasureIn) (voldapi.MeasureOut, error) {
	return w.MeasureOut, nil
}

func (w *world) note(event string) error {
	w.sent = append(w.sent, event)
	return nil
}

func (w *world) Send(_ context.Context, m system.Message) error       { return w.note(m.Action) }
func (w *world) SendSticky(_ context.Context, m system.Message) error { return w.note("+" + m.Action) }
func (w *world) RemoveSticky(_ context.Context, action string) error  { return w.note("-" + action) }

func TestLowSpaceIsAnnouncedOnceAndDoesNotFlutter(t *testing.T) {
	for total, threshold := range map[int64]int64{1000 << 20: 50 << 20, 256 << 30: 500 << 20} {
		w := &world{}
		s := &service{daemon: w, broadcasts: w}
		for _, step := range []struct {
			free int64
			sent []string
		}{
			{threshold, []string{"-io.rubus.StorageLow"}},
			{threshold - 1, []string{"+io.rubus.StorageLow"}},
			{threshold + 1, nil},
			{0, nil},
			{threshold * 5 / 4, []string{"-io.rubus.StorageLow", "io.rubus.StorageOK"}},
			{threshold, nil},
		} {
			w.Total, w.Free, w.sent = total, step.free, nil
			_, err := s.Get(t.Context())
			require.NoError(t, err)
			require.Equal(t, step.sent, w.sent, "%d free of %d", step.free, total)
		}
	}
}

func TestFewFreeFilesAreLowToo(t *testing.T) {
	w := &world{MeasureOut: voldapi.MeasureOut{Total: 1 << 30, Free: 1 << 29, TotalFiles: 16000}}
	s := &service{daemon: w, broadcasts: w}
	for _, step := range []struct {
		free int64
		low  bool
	}{{800, false}, {799, true}, {999, true}, {1000, false}} {
		w.FreeFiles = step.free
		out, err := s.Get(t.Context())
		require.NoError(t, err)
		require.Equal(t, step.low, out.Low, step.free)
	}
}
