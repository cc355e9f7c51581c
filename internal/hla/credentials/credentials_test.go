package credentials

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/activerouter/activerouter/internal/files/input"
)

func loadText(tb testing.TB, text string) (*List, error) {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "passwords")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return Load(path)
}

func TestOnlyListedPasswordsAreAdmitted(t *testing.T) {
	list, err := loadText(t, "\ufeff#c\r\n\r\n  a b \r\né😀")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		kind string
		data string
		want error
	}{
		{PlainTextPassword, "\x00\x00\x00\x03\x00a\x00 \x00b", nil},
		{PlainTextPassword, "\x00\x00\x00\x03\x00\xe9\xd8\x3d\xde\x00", nil},
		{PlainTextPassword, "\x00\x00\x00\x01\x00a", ErrUnauthorized},
		{PlainTextPassword, "\x00\x00\x00\x02\x00#\x00c", ErrUnauthorized},
		{PlainTextPassword, "\x00\x00\x00\x00", ErrUnauthorized},
		{None, "", ErrUnauthorized},
		{"", "", ErrUnauthorized},
		{PlainTextPassword, "a b", ErrInvalid},
		{PlainTextPassword, "\x80\x00\x00\x01\x00a", ErrInvalid},
		{"Token", "\x00\x00\x00\x03\x00a\x00 \x00b", ErrInvalid},
	} {
		if got := list.Check(c.kind, []byte(c.data)); !errors.Is(got, c.want) {
			t.Errorf("%s %q: got %v, want %v", c.kind, c.data, got, c.want)
		}
		if got := (*List)(nil).Check(c.kind, []byte(c.data)); got != nil {
			t.Errorf("%s %q with no list: %v", c.kind, c.data, got)
		}
	}
}

func TestAFileWithNoPasswordIsBadInput(t *testing.T) {
	if _, err := loadText(t, "# nobody\n"); !input.Is(err) {
		t.Errorf("only a comment: %v", err)
	}
	if _, err := Load(filepath.Join(t.TempDir(), "missing")); !input.Is(err) {
		t.Errorf("no file: %v", err)
	}
}

func FuzzCheck(f *testing.F) {
	list, err := loadText(f, "a")
	if err != nil {
		f.Fatal(err)
	}
	right := []byte("\x00\x00\x00\x01\x00a")
	f.Add(right)
	f.Add(right[:5])
	f.Fuzz(func(t *testing.T, data []byte) {
		err := list.Check(PlainTextPassword, data)
		if (err == nil) != bytes.Equal(data, right) {
			t.Errorf("%q: %v", data, err)
		}
	})
}
