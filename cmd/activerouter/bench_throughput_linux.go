package main

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/run/throughput"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

type throughputFlags struct {
	throughput.Options
	group   string
	outputs throughputOutputs
}

func throughputCommand() *cobra.Command {
	var f throughputFlags
	command := &cobra.Command{
		Use:   "throughput",
		Short: "Find the highest rate at which a device loses no wanted frame (RFC 2544)",
		Long: "Sends multicast on --tx, counts it on --rx, and searches for the highest rate with no loss.\n" +
			"It overloads whatever lies between them, so use it on a test network only.\n" +
			"With no interfaces, it tests activerouter's own router in a lab.",
		Example: "  sudo activerouter bench throughput --tx eth1 --rx eth2 --report throughput.html\n" +
			"  sudo activerouter bench throughput --config examples/router.yaml --pcap examples/exercise.pcap",
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	flags := command.Flags()
	flags.StringVar(&f.TX, "tx", "", "send on the interface `IFACE`")
	flags.StringVar(&f.RX, "rx", "", "join the group and count on the interface `IFACE`")
	cli.OptionalChoiceFlag(command, &f.Datapath, "datapath",
		"the datapath of the lab's router (default: ebpf where it can run)",
		throughput.EBPF, throughput.Userspace)
	flags.StringVar(&f.Capture, "pcap", "", "send the UDP payloads of this capture `FILE`, in place of generated ones")
	flags.IntSliceVar(&f.Sizes, "sizes", nil,
		"the `BYTES` of generated frames, without the check sequence (default 186,506,1018,1274,1514)")
	flags.StringVar(&f.Config, "config", "", "a router's config `FILE`, whose receivers say which frames are wanted")
	flags.StringVar(&f.Port, "port", "", "the `NAME` of the config's port that leads to --rx, if several have receivers")
	flags.StringVar(&f.Space, "space", "", "the `NAME` of the config's space to send to (default: the port's first)")
	flags.StringVar(&f.group, "group", throughput.DefaultGroup.String(), "the `ADDRESS:PORT` to send to, with no --config")
	flags.DurationVar(&f.Trial, "trial", time.Second, "how long each trial sends; RFC 2544 asks for 60s")
	flags.IntVar(&f.MaxRate, "max-rate", 0,
		"offer at most this many `FRAMES` a second (default: as many as can be sent)")
	f.outputs.files.add(command)
	f.outputs.asJSON = cli.JSONFlag[throughput.Report](command)

	command.MarkFlagsRequiredTogether("tx", "rx")
	command.MarkFlagsMutuallyExclusive("tx", "datapath")
	command.MarkFlagsMutuallyExclusive("pcap", "sizes")
	command.MarkFlagsMutuallyExclusive("config", "group")
	return command
}

func (f *throughputFlags) run(command *cobra.Command, _ []string) error {
	if err := f.check(command); err != nil {
		return err
	}
	log := cli.Progress()
	report, err := throughput.Run(command.Context(), f.Options, log)
	if report == nil {
		return err
	}
	printErr := f.outputs.print(command.OutOrStdout(), report)
	if err != nil {
		// A test that did not finish replaces no file.
		return errors.Join(err, printErr)
	}
	return errors.Join(printErr, f.outputs.save(report, log), lossAtEveryRate(report))
}

// check refuses what is wrong with the flags themselves, and reads the group.
func (f *throughputFlags) check(command *cobra.Command) error {
	// An unset shell variable must not turn a test of a device into one of the lab.
	if err := refuseEmpty(command, "tx", "rx", "pcap", "config", "port", "space"); err != nil {
		return err
	}
	group, err := netip.ParseAddrPort(f.group)
	switch {
	case err != nil || group.Port() == 0 || !packet.IsRoutedGroup(group.Addr()):
		return input.Errorf("", 0, "--group is %.64q; give an IPv4 multicast address outside 224.0.0.0/24 and a port, "+
			"such as %v", f.group, throughput.DefaultGroup)
	case f.TX != "" && f.TX == f.RX:
		return input.Errorf("", 0, "--tx and --rx are both %.64q; name an interface on each side of the device", f.TX)
	case f.Config == "" && (f.Port != "" || f.Space != ""):
		return input.Errorf("", 0, "--port and --space choose among a config's receivers; add --config")
	case f.Trial < throughput.MinTrial || f.Trial > throughput.MaxTrial:
		return input.Errorf("", 0, "--trial is %v; give %v to %v", f.Trial, throughput.MinTrial, throughput.MaxTrial)
	case command.Flag("max-rate").Changed && (f.MaxRate < throughput.MinRate || f.MaxRate > throughput.MaxRate):
		return input.Errorf("", 0, "--max-rate is %d; give %d to %d", f.MaxRate, throughput.MinRate, throughput.MaxRate)
	case len(f.Sizes) > throughput.MaxSizes:
		return input.Errorf("", 0, "--sizes has %d sizes; give at most %d", len(f.Sizes), throughput.MaxSizes)
	}
	f.Group = group
	return f.outputs.files.check(command)
}

// lossAtEveryRate fails a test that found no throughput for some frame size.
func lossAtEveryRate(report *throughput.Report) error {
	for _, result := range report.Results {
		if result.ZeroLossPPS == 0 {
			return fmt.Errorf("wanted frames of %d bytes were lost at every rate", result.FrameBytes)
		}
	}
	return nil
}
