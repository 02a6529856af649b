// Command thermometer prints the temperature of the processor.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/pkg/system"
)

func main() {
	ctx := context.Background()
	sensors := system.Connect().Sensors()

	soc, err := sensors.Await(ctx, sensorapi.TypeSoCTemperature)
	if err != nil {
		log.Fatal(err)
	}
	for reading, err := range sensors.Listen(ctx, soc.Handle, 10*time.Second) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %.1f %s\n", soc.Handle, reading.Values[0], soc.Unit)
	}
}
