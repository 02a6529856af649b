package wifi

import (
	"context"
	"errors"
	"io/fs"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/durable"
)

func (s *service) Checkpoint(ctx context.Context) error {
	if err := s.settled(ctx); err != nil {
		return err
	}
	if err := durable.Save(s.store.checkpoint, storeVersion, s.store.Get()); err != nil {
		return wifiapi.StorageFailed{Reason: err.Error()}
	}
	return nil
}

func (s *service) Resolve(ctx context.Context, in wifiapi.ResolveIn) error {
	noted, err := durable.Load[stored](s.store.checkpoint, storeVersion)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if in.Undo && err == nil {
		err := s.update(ctx, func(now stored) (stored, error) {
			noted.LastID = now.LastID // an id is never given out twice
			return noted, nil
		})
		if err != nil {
			return err
		}
	}
	return durable.Remove(s.store.checkpoint)
}
