// Package cli is what the two commands share: exit statuses, interrupts, and
// the printing of results.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/suggest"
)

// Exit statuses. The last is a shell's, for "lab exec".
const (
	failed   = 1
	badInput = 2
	notFound = 127
)

// ErrInterrupted is the cause of a command's context ending on Ctrl-C.
var ErrInterrupted = errors.New("interrupted")

// Execute runs a command line, and returns its exit status.
func Execute(root *cobra.Command) int {
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-interrupts
		signal.Stop(interrupts) // a second one ends the process at once
		cancel(ErrInterrupted)
	}()

	root.SilenceErrors, root.SilenceUsage = true, true
	started := false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups())
		started = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	lines := strings.Split(err.Error(), "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	fmt.Fprintf(os.Stderr, "%s: %s\n", root.Name(), strings.Join(lines, "\n"))
	switch {
	case !started:
		fmt.Fprintf(os.Stderr, "usage: %s\nSee: %s --help\n", command.UseLine(), command.CommandPath())
		return badInput
	case input.Is(err):
		return badInput
	case errors.Is(err, exec.ErrNotFound) && command.Name() == "exec":
		return notFound
	}
	return failed
}

// Group returns a command that only holds others. Unlike cobra's own, it fails
// on a name that it does not have.
func Group(name, short string, commands ...*cobra.Command) *cobra.Command {
	group := &cobra.Command{
		Use: name + " COMMAND", Short: short, DisableFlagsInUseLine: true,
		RunE: func(group *cobra.Command, _ []string) error { return group.Help() },
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			var names []string
			for _, command := range commands {
				names = append(names, command.Name())
			}
			return fmt.Errorf("unknown command %.64q; %s", args[0], suggest.Hint(args[0], names))
		},
	}
	group.AddCommand(commands...)
	for _, command := range commands[:min(len(commands), 3)] {
		first, _, _ := strings.Cut(command.Example, "\n")
		group.Example = strings.TrimLeft(group.Example+"\n"+first, "\n")
	}
	// The flags after a mistyped name are not the fault.
	group.Flags().SetInterspersed(false)
	return group
}

// release is set by the linker for a package. Other builds have their module's version.
var release string

// Root is a Group with --version, help and shell completion.
func Root(name, short string, commands ...*cobra.Command) *cobra.Command {
	root := Group(name, short, commands...)
	if build, known := debug.ReadBuildInfo(); known {
		root.Version = cmp.Or(release, build.Main.Version, "(devel)")
	}
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		switch command.Name() {
		case "help":
			command.Example = fmt.Sprintf("  %s help %s", name, commands[0].Name())
		case "completion":
			command.Example = fmt.Sprintf("  source <(%s completion bash)", name)
			for _, shell := range command.Commands() {
				shell.Example = fmt.Sprintf("  %s completion %s > %[1]s.%[2]s", name, shell.Name())
			}
		}
	}
	supplyExampleFiles(root)
	return root
}

// NeedsLinux stands in for a command on other systems.
func NeedsLinux(name string) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: "Needs Linux", Example: "  activerouter demo    # the emulator runs on any system", DisableFlagParsing: true,
		RunE: func(*cobra.Command, []string) error {
			return fmt.Errorf("%s needs Linux; \"activerouter run\" works here, in the emu mode", name)
		},
	}
}

// Choose checks that a flag has one of its values.
func Choose(flag, value string, choices ...string) error {
	for _, choice := range choices {
		if value == choice {
			return nil
		}
	}
	return input.Errorf("", 0, "--%s is %.64q; %s", flag, value, suggest.Hint(value, choices))
}
