package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/varlink/go/varlink/idl"

	"github.com/rubus-os/rubus/api/settingsapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	noMethod         = "org.varlink.service.MethodNotFound"
	invalidParameter = "org.varlink.service.InvalidParameter"
	expectedMore     = "org.varlink.service.ExpectedMore"
)

type callParameters = map[string]json.RawMessage

// methodsOf returns none if the device has no such interface.
func methodsOf(ctx context.Context, device *remote.Device, name string) []*idl.Method {
	ctx, cancel := context.WithTimeout(ctx, listTime)
	defer cancel()
	const describe = "org.varlink.service.GetInterfaceDescription"
	out, err := remote.Call[struct{ Description string }](ctx, device, describe, map[string]string{"interface": name})
	if err != nil {
		return nil
	}
	description, err := idl.New(out.Description)
	if err != nil {
		return nil
	}
	return description.Methods
}

func methodName(m *idl.Method) string { return m.Name }

// explainCall says which part of "rubus call" matches nothing.
func explainCall(ctx context.Context, device *remote.Device, full string, err error) error {
	failure, refused := errors.AsType[*overview.CallError](err)
	if !refused {
		return err
	}
	dot := strings.LastIndexByte(full, '.')
	iface, method := full[:max(dot, 0)], full[dot+1:]
	switch failure.Name {
	case expectedMore:
		return fmt.Errorf("%s is a stream; add --more", full)
	case overview.ErrNoInterface:
		if names := namesOf(methodsOf(ctx, device, full), methodName); len(names) > 0 {
			return fmt.Errorf("%s is an interface; add one of its methods: %s", full, strings.Join(names, ", "))
		}
		return err
	case noMethod:
		nearest := textfile.Suggest(method, namesOf(methodsOf(ctx, device, iface), methodName))
		return fmt.Errorf(`%s has no method %q%s; "rubus services %[1]s" lists them`, iface, method, nearest)
	case invalidParameter:
		var invalid ipc.InvalidParameter
		_ = json.Unmarshal(failure.Parameters, &invalid) // then nothing is near
		return fmt.Errorf("%w%s", err, nearestParameter(methodsOf(ctx, device, iface), method, invalid.Parameter))
	}
	return err
}

func nearestParameter(methods []*idl.Method, method, parameter string) string {
	i := slices.IndexFunc(methods, func(m *idl.Method) bool { return m.Name == method })
	if i < 0 {
		return ""
	}
	names := namesOf(methods[i].In.Fields, func(f idl.TypeField) string { return f.Name })
	if slices.Contains(names, parameter) {
		return ""
	}
	return textfile.Suggest(parameter, names)
}

// doubtNamespace warns of settings that no program reads. It refuses nothing: they may be for an app that is to come.
func (t *tool) doubtNamespace(ctx context.Context, device *remote.Device, method string, in callParameters) {
	var namespace string
	if !strings.HasPrefix(method, settingsapi.Name+".") || json.Unmarshal(in["namespace"], &namespace) != nil {
		return
	}
	names := processNames(ctx, device)
	if len(names) == 0 {
		return
	}
	if names = append(names, "system"); namespace != "" && !slices.Contains(names, namespace) {
		nearest := textfile.Suggest(namespace, names)
		t.warn(fmt.Sprintf("no program has the settings namespace %.128q%s", namespace, nearest))
	}
}
