package remote

import (
	"context"

	"github.com/rubus-os/rubus/api/wifidapi"
)

// RadioAbsence returns wifid's reason why there is no radio. It is empty if there is one, or if wifid does not answer.
func (d *Device) RadioAbsence(ctx context.Context) string {
	for out, err := range Stream[wifidapi.WatchOut](ctx, d, wifidapi.Name+".Watch", struct{}{}) {
		if err == nil {
			return out.Absence
		}
	}
	return ""
}
