package main

import (
	"context"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/daemon"
	"github.com/activerouter/activerouter/internal/node/survey"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func machineInterfaces() ([]survey.Interface, error) { return survey.Interfaces() }

// checkSite returns an error for a config that serve would refuse, whatever state the machine is in.
func checkSite(ctx context.Context, flags siteFlags) ([]survey.Finding, error) {
	c, err := config.Load(flags.config)
	if err != nil {
		return nil, err
	}
	ports, err := c.ChooseInterfaces(flags.interfaces)
	if err != nil {
		return nil, err
	}
	if err := daemon.CheckRouterConfig(c, ports); err != nil {
		return nil, err
	}
	for _, note := range c.Notes {
		cli.Progress().Warn(note)
	}
	return survey.Check(ctx, &c, ports, ctl.Socket(flags.socket, ctl.RouterDaemon))
}
