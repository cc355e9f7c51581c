package savefile

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func mustRead(t *testing.T, folder Folder, federation, label, want string) {
	t.Helper()
	if got, err := folder.Read(federation, label); err != nil || string(got) != want {
		t.Errorf("%.20q of %.20q gave %.20q, %v; want %.20q", label, federation, got, err, want)
	}
}

func TestOddLabelsStayApartAndInTheFolder(t *testing.T) {
	folder := Folder(t.TempDir())
	long := strings.Repeat("é", 5000)
	labels := []string{
		"", ".", "..", "../../up", "/root", `a\b`, "a/b", "a_b", "A_B", "CON", "\x00", "end\n", long, long + "2",
	}
	for _, label := range labels {
		if err := folder.Write(label, label, []byte(label)); err != nil {
			t.Fatal(err)
		}
	}
	paths := map[string]bool{}
	for _, label := range labels {
		mustRead(t, folder, label, label, label)
		path := folder.Path(label, label)
		if filepath.Dir(filepath.Dir(path)) != string(folder) || paths[strings.ToLower(path)] {
			t.Errorf("%.20q is kept at %s", label, path)
		}
		paths[strings.ToLower(path)] = true
	}
}

// A later release must look for a save where this one put it, and read these bytes.
func TestThePathAndTheFormatNeverChange(t *testing.T) {
	want := filepath.Join("saves", "abc-ba7816bf8f01cfea", "-e3b0c44298fc1c14.save")
	if got := Folder("saves").Path("abc", ""); got != want {
		t.Errorf("the path is %s; want %s", got, want)
	}
	const file = "activerouter federation save 1\nba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad\nabc"
	if got := Encode([]byte("abc")); string(got) != file {
		t.Errorf("the file is %q; want %q", got, file)
	}
}

func TestTheBytesAreSyncedBeforeTheyTakeTheName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "one.save")
	var atEachSync []string
	note := func(*os.File) error {
		content, _ := os.ReadFile(path)
		atEachSync = append(atEachSync, string(content))
		return nil
	}
	if err := replaceFile(path, []byte("old"), note); err != nil {
		t.Fatal(err)
	}
	if want := []string{"", "old", "old"}; !slices.Equal(atEachSync, want) {
		t.Errorf("at each sync the file had %q; want %q", atEachSync, want)
	}

	full := errors.New("the disk is full")
	if err := replaceFile(path, []byte("new"), func(*os.File) error { return full }); !errors.Is(err, full) {
		t.Errorf("a failed sync gave %v", err)
	}
	content, _ := os.ReadFile(path)
	files, _ := os.ReadDir(filepath.Dir(path))
	if string(content) != "old" || len(files) != 1 {
		t.Errorf("a failed sync left %q, among %d files", content, len(files))
	}
}

func TestMissingFoldersAndFilesAreReported(t *testing.T) {
	if err := Folder("").Write("f", "l", nil); !errors.Is(err, errNoFolder) {
		t.Errorf("writing with no folder gave %v", err)
	}
	if _, err := Folder("").Read("f", "l"); !errors.Is(err, errNoFolder) {
		t.Errorf("reading with no folder gave %v", err)
	}
	if _, err := Folder(t.TempDir()).Read("f", "l"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("reading a missing save gave %v", err)
	}
}

func TestDecodeNamesWhatIsWrong(t *testing.T) {
	good := string(Encode([]byte("{}")))
	for file, want := range map[string]string{
		"": "is not the save",
		strings.Replace(good, "save 1", "save 0", 1): "is not the save",
		strings.Replace(good, "save 1", "save 2", 1): "use a later release",
		good[:len(good)-1]:                           "is damaged",
		good + "x":                                   "is damaged",
	} {
		if _, err := Decode([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v; want %q", file, err, want)
		}
	}
}

func TestASaveThatWasCopiedAsTextStillOpens(t *testing.T) {
	good := string(Encode([]byte("{}")))
	for _, file := range []string{good + " \n", strings.ReplaceAll(good+"\n", "\n", "\r\n"), byteOrderMark + good} {
		if content, err := Decode([]byte(file)); err != nil || string(content) != "{}" {
			t.Errorf("%q gave %q, %v", file, content, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Encode([]byte("{}")))
	f.Add([]byte("\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if content, err := Decode(data); err == nil && !bytes.Contains(data, content) {
			t.Errorf("%q gave %q", data, content)
		}
		if content, err := Decode(Encode(data)); err != nil || !bytes.Equal(content, data) {
			t.Errorf("%q came back as %q, %v", data, content, err)
		}
	})
}
