package remote

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/rubus-os/rubus/api/packageapi"
)

// Install sends a package.
func (d *Device) Install(ctx context.Context, pack []byte) (packageapi.App, error) {
	var out packageapi.InstallOut
	answer, err := d.Fetch(ctx, http.MethodPut, "/apps", "application/json", pack)
	if err == nil {
		err = json.Unmarshal(answer, &out)
	}
	return out.App, err
}

// Data pulls a tar from a path of an app's home, or with a body pushes one there.
func (d *Device) Data(ctx context.Context, app, path string, body io.Reader) (io.ReadCloser, error) {
	method := http.MethodPut
	if body == nil {
		method = http.MethodGet
	}
	request, err := d.NewRequest(ctx, method, "/apps/"+url.PathEscape(app)+"/data?path="+url.QueryEscape(path), body)
	if err != nil {
		return nil, err
	}
	response, err := d.Do(request)
	if err != nil {
		return nil, err
	}
	return response.Body, nil
}

// Forward connects to a port on the device's loopback.
func (d *Device) Forward(ctx context.Context, port uint16) (io.ReadWriteCloser, error) {
	request, err := d.NewRequest(ctx, http.MethodPost, fmt.Sprint("/forward/", port), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Connection", "Upgrade")
	request.Header.Set("Upgrade", "tcp")
	response, err := d.Do(request)
	if err != nil {
		return nil, err
	}
	conn, switched := response.Body.(io.ReadWriteCloser)
	if !switched {
		return nil, errors.Join(errors.New("the device does not forward"), response.Body.Close())
	}
	return conn, nil
}
