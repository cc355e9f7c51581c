package input_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/files/input"
)

// zipOf gives each member its own name for its text.
func zipOf(names ...string) []byte {
	var archive bytes.Buffer
	packer := zip.NewWriter(&archive)
	for _, name := range names {
		member, _ := packer.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = member.Write([]byte(name))
	}
	_ = packer.Close()
	return archive.Bytes()
}

// zipClaiming has a member of four bytes, under a header that need not be true.
func zipClaiming(header zip.FileHeader) []byte {
	var archive bytes.Buffer
	packer := zip.NewWriter(&archive)
	header.Name = "a.csv"
	header.CompressedSize64 = 4
	member, _ := packer.CreateRaw(&header)
	_, _ = member.Write([]byte("data"))
	_ = packer.Close()
	return archive.Bytes()
}

func zipOfMany(count int) []byte {
	var names []string
	for i := range count {
		names = append(names, fmt.Sprint(".", i))
	}
	return zipOf(names...)
}

func readSaved(t *testing.T, data []byte, limit int64) ([]byte, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return input.Read(path, limit)
}

func TestAZipGivesItsOneFileOfData(t *testing.T) {
	got, err := readSaved(t, zipOf("README.txt", "day/", "day/a.csv", "__MACOSX/day/._a.csv", "terms.pdf"), 1<<20)
	if err != nil || string(got) != "day/a.csv" {
		t.Errorf("%q, %v", got, err)
	}
}

func TestAZipIsRefusedWithTheCause(t *testing.T) {
	for _, c := range []struct {
		want string
		data []byte
	}{
		{`2 files, "a.csv, b.csv"`, zipOf("a.csv", "b.csv")},
		{"no file of data", zipOf()},
		{"workbook", zipOf("[Content_Types].xml", "xl/workbook.xml")},
		{"limit of 1000 members", zipOfMany(1001)},
		{"limit of 1000 members", zipOfMany(30_000)},
		{"cut off", zipOf("a.csv")[:40]},
		{"damaged", bytes.Replace(zipOf("a.csv"), []byte("a.csva.csv"), []byte("a.csvb.csv"), 1)},
		{"damaged", zipClaiming(zip.FileHeader{UncompressedSize64: 2})},
		{"250 times", zipClaiming(zip.FileHeader{UncompressedSize64: 1 << 30})},
		{"limit of 2048 MB", zipClaiming(zip.FileHeader{UncompressedSize64: 3 << 30})},
		{"limit of 4096 MB", zipClaiming(zip.FileHeader{UncompressedSize64: 1 << 63})},
		{"password", zipClaiming(zip.FileHeader{Flags: 1})},
		{"another method", zipClaiming(zip.FileHeader{Method: 9})},
	} {
		if _, err := readSaved(t, c.data, 4<<30); !input.Is(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func FuzzZip(f *testing.F) {
	const limit = 1 << 20
	f.Add(zipOf("a.csv", "README"))
	f.Add([]byte("<?xml?><!-- --><gpx>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		input.FormatOf(data)
		if got, err := readSaved(t, data, limit); err != nil && !input.Is(err) || len(got) > limit {
			t.Errorf("%d bytes, %v", len(got), err)
		}
	})
}
