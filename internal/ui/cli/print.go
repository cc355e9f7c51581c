package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"reflect"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// ErrNothingToPrint is success with no result.
var ErrNothingToPrint = errors.New("nothing to print")

// Prints gives a command the flag --json, and makes it print what produce
// returns: as one JSON document, or else by describe.
func Prints[Result any](command *cobra.Command, produce func(ctx context.Context, args []string) (Result, error), describe func(*Page, Result)) *cobra.Command {
	asJSON := JSONFlag[Result](command)
	command.RunE = func(command *cobra.Command, args []string) error {
		result, err := produce(command.Context(), args)
		if errors.Is(err, ErrNothingToPrint) {
			return nil
		} else if err != nil {
			return err
		}
		*command.Flag("json").Value.(JSONValue).result = reflect.ValueOf(result)
		if *asJSON {
			return PrintJSON(command.OutOrStdout(), result)
		}
		page := NewPage(command.OutOrStdout())
		describe(page, result)
		return page.Flush()
	}
	return command
}

// JSONFlag adds --json, which keeps the type that it prints, since its keys are promised.
func JSONFlag[Result any](command *cobra.Command) *bool {
	asJSON := command.Flags().Bool("json", false, "print one JSON document")
	flag := command.Flags().Lookup("json")
	flag.Value = JSONValue{flag.Value, reflect.TypeFor[Result](), new(reflect.Value)}
	return asJSON
}

// A JSONValue is that of --json.
type JSONValue struct {
	pflag.Value
	Printed reflect.Type

	// result is what the command produced, once it has.
	result *reflect.Value
}

// ResultOf returns what a command that was made by Prints has printed.
func ResultOf(command *cobra.Command) reflect.Value {
	return *command.Flag("json").Value.(JSONValue).result
}

// IsBoolFlag keeps the help from showing a default.
func (JSONValue) IsBoolFlag() bool { return true }

// PrintJSON writes one document.
func PrintJSON[Result any](to io.Writer, result Result) error {
	encoder := json.NewEncoder(to)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

// JSON returns what PrintJSON writes.
func JSON[Result any](result Result) ([]byte, error) {
	var document bytes.Buffer
	err := PrintJSON(&document, result)
	return document.Bytes(), err
}

// A Page lines up rows in columns. A line starts the columns afresh.
type Page struct {
	out *tabwriter.Writer
}

// NewPage returns a page that is written at Flush.
func NewPage(to io.Writer) *Page { return &Page{out: tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)} }

// printable keeps a name from a file from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

// Row adds cells, each printed as by fmt.Print.
func (p *Page) Row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = fmt.Sprint(cell)
	}
	p.Cells(texts)
}

// Cells adds a row of text.
func (p *Page) Cells(cells []string) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = printable(cell)
	}
	fmt.Fprintln(p.out, strings.TrimRight(strings.Join(texts, "\t"), "\t"))
}

// Linef adds a line of text.
func (p *Page) Linef(format string, args ...any) { p.Row(fmt.Sprintf(format, args...)) }

// Flush writes the page.
func (p *Page) Flush() error { return p.out.Flush() }

// List joins values for a cell, with a dash for none.
func List[T any](values []T) string {
	if len(values) == 0 {
		return "-"
	}
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = fmt.Sprint(value)
	}
	return strings.Join(texts, ", ")
}

// DaemonLog is for a process that runs long: each line has its time.
func DaemonLog() *slog.Logger { return slog.New(slog.NewTextHandler(os.Stderr, nil)) }

// Progress is for a person who is waiting: each line is the message alone.
func Progress() *slog.Logger { return slog.New(progress{slog.DiscardHandler}) }

type progress struct{ slog.Handler }

func (progress) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }

func (progress) Handle(_ context.Context, record slog.Record) error {
	if record.Level >= slog.LevelWarn {
		record.Message = "warning: " + record.Message
	}
	_, err := fmt.Fprintln(os.Stderr, printable(record.Message))
	return err
}
