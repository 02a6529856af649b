package cli

import (
	"context"
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/textfile"
)

func (t *tool) callCommand() *cobra.Command {
	var more bool
	command := &cobra.Command{
		Use: "call INTERFACE.Method [JSON]", Short: "Call a method and print its reply", Args: cobra.RangeArgs(1, 2),
		Long: `Call a method and print its reply. The parameters are a JSON object; "-" reads
it from standard input. "rubus services INTERFACE" lists the methods.`,
		Example: `  rubus call io.rubus.Sensor.List
  rubus call io.rubus.Init.Restart '{"name": "thermometer"}'
  rubus call --more io.rubus.Sensor.Listen '{"handle": "thermal/cpu-thermal", "period_us": 1000000}'`,
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			in, err := t.parameters(args[1:])
			if err != nil {
				return err
			}
			if t.doubtNamespace(ctx, device, args[0], in); more {
				return explainCall(ctx, device, args[0], t.printStream(ctx, device, args[0], in))
			}
			out, err := remote.Call[json.RawMessage](ctx, device, args[0], in)
			if err != nil {
				return explainCall(ctx, device, args[0], err)
			}
			return printJSON(t.out, out, true)
		}),
	}
	command.Flags().BoolVarP(&more, "more", "m", false, "print every reply of a stream, one a line, until Ctrl-C")
	return command
}

func (t *tool) parameters(args []string) (in map[string]json.RawMessage, err error) {
	text := []byte("{}")
	if len(args) > 0 {
		text = []byte(args[0])
	}
	if string(text) == "-" {
		if text, err = io.ReadAll(io.LimitReader(t.in, textfile.MaxSize+1)); err != nil {
			return nil, err
		}
	}
	file, err := textfile.Decode("the parameters", text)
	if err == nil {
		_, err = textfile.DecodeJSON(file, &in)
	}
	return in, err
}

func (t *tool) printStream(ctx context.Context, device *remote.Device, method string, in map[string]json.RawMessage) error {
	for out, err := range remote.Stream[json.RawMessage](ctx, device, method, in) {
		if err == nil {
			err = printJSON(t.out, out, false)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
	}
	return nil
}
