package main

import (
	"crypto/rand"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use: "keygen FILE", Short: "Write a new AFSP key to a file that only you can read", Args: cobra.ExactArgs(1),
		Example: "  activerouter keygen routers.key",
		RunE:    func(_ *cobra.Command, args []string) error { return writeNewKey(args[0]) },
	}
}

func writeNewKey(path string) error {
	return createFile(path, []byte(rand.Text()+rand.Text()+"\n"), 0o600)
}

// createFile never overwrites a file.
func createFile(path string, data []byte, mode os.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return input.Errorf(path, 0, "cannot be made: %v; name a new file", errors.Unwrap(err))
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}
