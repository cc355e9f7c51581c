package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/monitor"
	"github.com/activerouter/activerouter/internal/run/lab"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/live"
)

// withLivePage gives serve its --web flag. The page reads the router through the control socket, as "show" does.
func withLivePage(serve *cobra.Command) *cobra.Command {
	address := serve.Flags().String("web", "", "show a live page at this `ADDRESS`; a port alone is on loopback")
	serve.PreRunE = func(command *cobra.Command, _ []string) error {
		if *address == "" {
			return nil
		}
		socket := ctl.Socket(command.Flag("socket").Value.String(), ctl.RouterDaemon)
		url, err := pageOfDaemon(socket).Serve(command.Context(), "--web", *address)
		if err != nil {
			return err
		}
		cli.DaemonLog().Info("showing a live page", "url", url)
		return nil
	}
	return serve
}

func pageOfDaemon(socket string) *live.Page {
	name, err := os.Hostname()
	if err != nil {
		name = "router"
	}
	return &live.Page{Title: name, Routers: []live.Router{{Name: name, Watcher: monitor.New(monitor.DaemonAt(socket))}}}
}

func labWebCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "web LAB",
		Short:   "Show a lab's routers on a live web page",
		Long:    "Prints the page's URL, and serves it until Ctrl-C.",
		Args:    cobra.ExactArgs(1),
		Example: "  sudo activerouter lab web first --listen 8080",
	}
	address := command.Flags().String("listen", live.UsualPort, "the page's `ADDRESS`; a port alone is on loopback")
	command.RunE = func(command *cobra.Command, args []string) error {
		ctx := command.Context()
		page, err := pageOfLab(ctx, args[0])
		if err != nil {
			return err
		}
		url, err := page.Serve(ctx, "--listen", *address)
		if err != nil {
			return err
		}
		fmt.Fprintln(command.OutOrStdout(), url)
		<-ctx.Done()
		return nil
	}
	return command
}

func pageOfLab(ctx context.Context, name string) (*live.Page, error) {
	routers, err := lab.Routers(ctx, name)
	if err != nil {
		return nil, err
	}
	if len(routers) == 0 {
		return nil, input.Errorf("", 0, "the lab %s has no router to show; add one to its scenario", name)
	}
	page := &live.Page{Title: "lab " + name}
	for _, router := range routers {
		page.Routers = append(page.Routers, live.Router{Name: router, Watcher: monitor.New(lab.RouterIn(name, router))})
	}
	return page, nil
}

// openPageForBench serves a router's page on loopback, and returns what a browser does with it each second.
func openPageForBench(ctx context.Context, socket string) (bench.Poll, error) {
	page := pageOfDaemon(socket)
	url, err := page.Serve(ctx, "--watched", "0")
	if err != nil {
		return nil, err
	}
	return func() error {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, url+"figures", nil)
		if err != nil {
			return err
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if _, err := io.Copy(io.Discard, response.Body); err != nil {
			return err
		}
		// A page whose router did not answer has cost nothing. This shares the reading that was just made.
		_, err = page.Routers[0].Watcher.Read(ctx)
		return err
	}, nil
}
