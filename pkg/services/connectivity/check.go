package connectivity

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	// A network that works is checked every checkEvery while there is another to turn to, and else every loneEvery.
	checkEvery = 10 * time.Second
	loneEvery  = time.Minute
	// urlEvery spares the URL's server while all is well.
	urlEvery = time.Minute
	// The wait after a failed check doubles.
	firstRetry, longestRetry = time.Second, 30 * time.Second
)

// A subject is what a check is about. When it changes, the check starts over.
type subject struct {
	link          string
	gateways, dns []string
	url           string
}

type finding struct {
	validation     connectivityapi.Validation
	detail, portal string
}

// A check watches one network. The service's lock guards its finding.
type check struct {
	subject
	finding
	stop context.CancelFunc
}

// startCheck keeps the finding of the check before until it has its own, so that a new name server moves no traffic.
func (s *service) startCheck(about subject, before *check) *check {
	stopped, stop := context.WithCancel(context.Background())
	c := &check{about, finding{validation: connectivityapi.ValidationPending}, stop}
	switch {
	case len(about.gateways) == 0:
		c.validation = connectivityapi.ValidationLocalOnly
		return c
	case before != nil && before.validation != connectivityapi.ValidationLocalOnly:
		c.finding = before.finding
	}
	last := c.finding
	s.host.Go(func(ctx context.Context) error {
		defer context.AfterFunc(ctx, stop)()
		s.run(stopped, c, last)
		return nil
	})
	return c
}

func (s *service) run(ctx context.Context, c *check, last finding) {
	var fetched time.Time
	for retry, doubted := firstRetry, false; ctx.Err() == nil; {
		skipURL := last.validation == connectivityapi.ValidationValidated && !doubted && time.Since(fetched) < urlEvery
		now, err := s.examine(ctx, c.subject, skipURL)
		if !skipURL {
			fetched = time.Now()
		}
		good := err == nil && now.validation == connectivityapi.ValidationValidated
		// It takes two failures in a row to give up a network that worked.
		if doubted = !good && !doubted && last.validation == connectivityapi.ValidationValidated; err == nil && !doubted && now != last {
			last = now
			s.learn(func() { c.finding = now })
		}
		if good {
			retry = firstRetry
			s.rest(ctx)
		} else {
			process.Sleep(ctx, retry)
			retry = min(2*retry, longestRetry)
		}
	}
}

// rest waits until a network that works is due again.
func (s *service) rest(ctx context.Context) {
	for waited := checkEvery; process.Sleep(ctx, checkEvery) && waited < loneEvery; waited += checkEvery {
		if status := s.current(); status != nil && len(status.Networks) > 1 {
			return
		}
	}
}

// examine fails if netd cannot be asked, which says nothing about the network.
func (s *service) examine(ctx context.Context, about subject, skipURL bool) (finding, error) {
	gateway, err := s.daemon.AskGateway(ctx, netdapi.AskGatewayIn{Link: about.link})
	switch {
	case err != nil:
		return finding{}, err
	case !gateway.Answered:
		return finding{validation: connectivityapi.ValidationGatewaySilent}, nil
	case about.url == "" || skipURL:
		return finding{validation: connectivityapi.ValidationValidated}, nil
	}
	answer, err := s.daemon.Fetch(ctx, netdapi.FetchIn{Link: about.link, URL: about.url})
	if failed, ok := errors.AsType[netdapi.Failed](err); ok {
		// Only its last part: the rest has a port that is another each time.
		return finding{validation: connectivityapi.ValidationNoInternet, detail: strings.TrimSpace(failed.Reason[strings.LastIndex(failed.Reason, ": ")+1:])}, nil
	} else if ipc.Transient(err) || ctx.Err() != nil {
		return finding{}, errors.Join(err, ctx.Err())
	}
	return interpret(answer, strings.HasPrefix(strings.ToLower(about.url), "https:")), err
}

// interpret knows that nobody can answer in the place of an https server.
func interpret(answer netdapi.FetchOut, secure bool) finding {
	detail := fmt.Sprintf("the URL answers with the status %d", answer.Status)
	switch class := answer.Status / 100; {
	case (class == 2 && !answer.HasBody) || (secure && (class == 2 || class == 3)):
		return finding{validation: connectivityapi.ValidationValidated}
	case !secure && (class == 2 || class == 3 || answer.Status == http.StatusNetworkAuthenticationRequired):
		return finding{connectivityapi.ValidationCaptivePortal, detail, answer.Location}
	}
	return finding{validation: connectivityapi.ValidationNoInternet, detail: detail}
}
