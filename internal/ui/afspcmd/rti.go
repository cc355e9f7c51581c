package afspcmd

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/hla/credentials"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/hla/savefile"
	"github.com/activerouter/activerouter/internal/hla/session"
	"github.com/activerouter/activerouter/internal/match/grouping"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

// rtiFlags are the RTI's options, and the flags that must be read to make some of them.
type rtiFlags struct {
	rti.Options
	firstGroup   string
	configFile   string
	passwordFile string
}

func rtiCommand() *cobra.Command {
	flags := &rtiFlags{Options: rti.Options{Grouping: rti.UsualGrouping}}
	command := &cobra.Command{
		Use:   "rti",
		Short: "Serve HLA federates, and turn their regions into filters",
		Long: "Serves the HLA 4 Federate Protocol, and prints \"ready\" once federates can connect.\n" +
			"For several hosts, run it on each with the same --coordinator. " +
			"The host that has that address coordinates.",
		Example: "  afsp rti\n  sudo afsp rti --coordinator 10.0.0.1 --grouping adaptive --groups 64",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			log := cli.DaemonLog()
			flags.Socket = command.Flag("socket").Value.String()
			if err := flags.complete(log); err != nil {
				return err
			}
			debug.SetGCPercent(rti.GCPercent)
			return rti.Run(command.Context(), flags.Options, log, func(addresses []net.Addr) {
				for _, at := range addresses {
					log.Info("serving federates", "address", at.String())
				}
				fmt.Fprintln(command.OutOrStdout(), "ready")
			})
		},
	}
	flags.addForFederates(command.Flags())
	flags.addForHosts(command.Flags())
	return command
}

func (f *rtiFlags) addForFederates(flags *pflag.FlagSet) {
	flags.StringVar(&f.Listen, "listen", fmt.Sprint("127.0.0.1:", session.Port),
		"the `ADDRESS` at which federates connect by plain TCP, or \"\" for none")
	flags.StringVar(&f.ListenTLS, "listen-tls", "", "the `ADDRESS` at which federates connect by TLS")
	flags.StringVar(&f.ListenWebSocket, "listen-ws", "", "the `ADDRESS` at which federates connect by WebSocket")
	flags.StringVar(&f.ListenSecureWebSocket, "listen-wss", "",
		"the `ADDRESS` at which federates connect by WebSocket over TLS")
	flags.StringVar(&f.CertificateFile, "tls-cert", "", "the `FILE` of the certificate for TLS, in PEM")
	flags.StringVar(&f.KeyFile, "tls-key", "", "the `FILE` of its private key, in PEM")
	flags.StringVar(&f.passwordFile, "passwords", "",
		"a `FILE` of passwords, one of which each federate must give (default: none is needed)")
	flags.DurationVar(&f.ResumeTime, "resume-time", session.UsualResumeTime,
		"how long a federate whose connection drops has to resume, before it is resigned")
}

func (f *rtiFlags) addForHosts(flags *pflag.FlagSet) {
	flags.StringVar(&f.Coordinator, "coordinator", "", "the `HOST` whose RTI coordinates (default: this RTI is alone)")
	flags.DurationVar(&f.Patience, "patience", 10*time.Second, "the timeout for reaching the coordinator")
	flags.StringVar(&f.configFile, "config", "", "the host's config `FILE`, whose keys authenticate the other RTIs")
	flags.StringVar(&f.Interface, "iface", "",
		"the interface for multicast (default: the daemon's, or the one toward the coordinator)")
	flags.StringVar((*string)(&f.Grouping.Strategy), "grouping", string(f.Grouping.Strategy),
		"at the coordinator: the grouping strategy, one of "+cli.List(grouping.Names))
	flags.IntVar(&f.Grouping.Groups, "groups", f.Grouping.Groups, "at the coordinator: the size of the pool of groups")
	flags.StringVar(&f.firstGroup, "first-group", f.Grouping.First.String(),
		"at the coordinator: the `ADDRESS` and port of the common group, which the pool follows")
	flags.StringVar((*string)(&f.Saves), "saves", "",
		"the `FOLDER` for the coordinator's saves, and for files of service reports "+
			"(default: activerouter/saves in the user's configuration folder)")
}

// complete checks the flags, and reads the files that they name.
func (f *rtiFlags) complete(log *slog.Logger) error {
	if err := f.completeGrouping(); err != nil {
		return err
	}
	if f.ResumeTime <= 0 {
		return input.Errorf("", 0, "give a --resume-time of more than zero, such as %v", session.UsualResumeTime)
	}
	if f.Patience < 0 {
		return input.Errorf("", 0, "give a --patience of zero or more, such as 10s")
	}
	if f.Saves == "" {
		f.Saves = savefile.UsualFolder()
	}
	host, err := config.Load(f.configFile)
	if err != nil {
		return err
	}
	for _, note := range host.Notes {
		log.Warn(note)
	}
	f.Keys = link.HostKeys(auth.NewRing(host.Keys))
	if f.passwordFile != "" {
		f.Passwords, err = credentials.Load(f.passwordFile)
	}
	return err
}

func (f *rtiFlags) completeGrouping() error {
	first, err := netip.ParseAddrPort(f.firstGroup)
	isGroup := err == nil && packet.IsRoutedGroup(first.Addr()) && first.Port() != 0
	if !isGroup || f.Grouping.Groups < 1 || f.Grouping.Groups > grouping.MaxGroups {
		return input.Errorf("", 0, "give 1 to %d --groups, and a --first-group such as %v",
			grouping.MaxGroups, rti.UsualGrouping.First)
	}
	if last := grouping.Address(first, f.Grouping.Groups); !packet.IsRoutedGroup(last.Addr()) {
		return input.Errorf("", 0, "the pool would end at %v, which is not a multicast group; "+
			"give fewer --groups, or a lower --first-group", last.Addr())
	}
	f.Grouping.First = first
	return cli.Choose("grouping", string(f.Grouping.Strategy), grouping.Names...)
}
