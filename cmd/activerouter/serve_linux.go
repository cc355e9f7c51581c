package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/daemon"
	"github.com/activerouter/activerouter/internal/node/metrics"
	"github.com/activerouter/activerouter/internal/node/monitor"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

// untilHandOver returns a context that also ends at SIGUSR2, with the cause daemon.ErrHandOver.
func untilHandOver(parent context.Context) context.Context {
	ctx, cancel := context.WithCancelCause(parent)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR2)
	go func() {
		select {
		case <-signals:
			cancel(daemon.ErrHandOver)
		case <-ctx.Done():
		}
	}()
	return ctx
}

func serveCommand() *cobra.Command {
	options := daemon.Options{Outlive: true, ServeMachine: true}
	var datapath, metricsAt string
	source := daemon.ConfigSource{IsRouter: true}
	command := &cobra.Command{
		Use:   "serve [--config FILE] [--iface NAME...]",
		Short: "Run an active router on this machine's interfaces",
		Example: "  activerouter init --site\n" +
			"  sudo activerouter serve --config site.yaml\n" +
			"  sudo activerouter serve --iface eth1 --iface eth2 --datapath ebpf " +
			"--config examples/router.yaml --insecure",
		RunE: func(command *cobra.Command, more []string) error {
			options.Interfaces, options.InKernel = append(options.Interfaces, more...), datapath == "ebpf"
			if options.XDP && !options.InKernel {
				if command.Flags().Changed("datapath") {
					return input.Errorf("", 0, "--xdp is part of the ebpf datapath; give --datapath ebpf, or leave out --xdp")
				}
				options.InKernel = true
			}
			ctx := untilHandOver(command.Context())
			log := cli.DaemonLog()
			if err := source.Load(ctx, &options, log); err != nil {
				return err
			}

			if socket := ctl.Socket(options.Socket, ctl.RouterDaemon); metricsAt != "" {
				address, err := metrics.Serve(ctx, metricsAt, func() (router.Stats, error) {
					return ctl.Ask[router.Stats](ctx, socket, ctl.Request{Op: ctl.OpStats})
				}, metrics.NewTraffic(ctx, monitor.New(monitor.DaemonAt(socket))))
				if err != nil {
					return err
				}
				log.Info("offering metrics", "url", "http://"+address.String()+"/metrics")
			}
			return daemon.RunRouter(ctx, options, log)
		},
	}
	command.Flags().StringSliceVar(&options.Interfaces, "iface", nil,
		"the `NAME` of an interface to route on, in place of the config's; may be repeated")
	cli.ChoiceFlag(command, &datapath, "datapath", "where packets are forwarded", "userspace", "ebpf")
	command.Flags().BoolVar(&options.XDP, "xdp", false, "drop and redirect frames in each port's driver, where it can; implies --datapath ebpf")
	command.Flags().StringVar(&source.Path, "config", "",
		"a YAML `FILE` with interfaces, keys, spaces, receivers, relays and more; SIGHUP reads it again")
	command.Flags().BoolVar(&source.Insecure, "insecure", false, "run with no key, so that AFSP is not authenticated")
	command.Flags().StringVar(&metricsAt, "metrics", "", "offer Prometheus metrics at this `ADDRESS`; a port alone is on loopback")
	command.Flags().StringVar(&options.Socket, "socket", "",
		"the control socket (default: the one for this network namespace)")
	return command
}
