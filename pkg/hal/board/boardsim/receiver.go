package boardsim

import (
	"context"
	"fmt"
	"time"

	"github.com/rubus-os/rubus/internal/nmea"
	"github.com/rubus-os/rubus/internal/process"
)

// Navigate is an NMEA receiver on the serial port, until ctx ends. It walks north from Greenwich at 1.85 m/s, and begins again each hour.
func (b *Board) Navigate(ctx context.Context) {
	for process.Sleep(ctx, time.Second) {
		now := time.Now().UTC()
		place := fmt.Sprintf("51%07.4f,N,00000.0000,E", 28.67+float64(now.Unix()%3600)/1000)
		_ = b.Serial.SetWriteDeadline(now.Add(time.Second)) // nobody may be reading
		_, _ = b.Serial.WriteString(nmea.Sentence("GPGGA,"+now.Format("150405")+","+place+",1,09,0.9,46.0,M,45.0,M,,") +
			nmea.Sentence("GPRMC,"+now.Format("150405")+",A,"+place+",3.6,0.0,"+now.Format("020106")+",,,A"))
	}
}
