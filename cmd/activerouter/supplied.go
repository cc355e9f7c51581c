package main

import (
	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/schema"
	"github.com/activerouter/activerouter/internal/ui/dissector"
)

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "schema [scenario|config]",
		Short:     "Print a JSON Schema, with which an editor can check and complete your files",
		ValidArgs: []string{"scenario", "config"}, Args: cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
		Example: "  activerouter schema > scenario.schema.json",
		RunE: func(command *cobra.Command, args []string) error {
			text := schema.Scenario
			if len(args) > 0 && args[0] == "config" {
				text = schema.Config
			}
			_, err := command.OutOrStdout().Write(text)
			return err
		},
	}
}

func dissectorCommand() *cobra.Command {
	return &cobra.Command{
		Use: "dissector", Short: "Print the Lua plugin with which Wireshark reads AFSP", Args: cobra.NoArgs,
		Example: "  activerouter dissector > afsp.lua\n" +
			"  activerouter run examples/plane.yaml --pcap captures\n" +
			"  tshark -X lua_script:afsp.lua -r captures/1-r1-r2.pcap -Y afsp -O afsp",
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := command.OutOrStdout().Write(dissector.Lua)
			return err
		},
	}
}
