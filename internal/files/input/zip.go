package input

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"math"
	"path"
	"regexp"
	"strings"

	"github.com/activerouter/activerouter/internal/files/bulk"
)

const (
	maxMembers = 1000
	// maxDirectory bounds the list of members, which is read whole before they can be counted.
	maxDirectory = 1 << 20
	// encryptedFlag is set in the flags of a member that needs a password.
	encryptedFlag = 1
)

var errLongDirectory = errors.New("the directory is too long")

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// A rationedReader fails once it has been asked for more bytes than it has left.
type rationedReader struct {
	io.ReaderAt
	left int64
}

func (r *rationedReader) ReadAt(into []byte, offset int64) (int, error) {
	r.left -= int64(len(into))
	if r.left < 0 {
		return 0, errLongDirectory
	}
	return r.ReaderAt.ReadAt(into, offset)
}

// openZip finds the archive's one file of data, and reads its start.
func (f *File) openZip() error {
	members, err := f.listMembers()
	if err != nil {
		return err
	}
	f.member, err = f.chooseMember(members)
	if err != nil {
		return err
	}
	f.Member = f.member.Name
	if f.member.Flags&encryptedFlag != 0 {
		return Errorf(f.Path, 0, "is a zip with a password; unpack it first")
	}
	unpacker, err := f.member.Open()
	if err != nil {
		return f.damagedZip(err)
	}
	defer unpacker.Close()
	f.Head, _ = io.ReadAll(io.LimitReader(unpacker, HeadSize)) // All finds any damage.
	return nil
}

func (f *File) listMembers() ([]*zip.File, error) {
	source := &rationedReader{ReaderAt: f.file, left: maxDirectory}
	if f.size == 0 {
		// The directory is at the end, so a pipe must be read whole.
		packed, err := f.readPacked(maxUnpacked)
		if err != nil {
			return nil, err
		}
		source.ReaderAt = bytes.NewReader(packed)
		f.size = int64(len(packed))
	}
	archive, err := zip.NewReader(source, f.size)
	if errors.Is(err, errLongDirectory) || err == nil && len(archive.File) > maxMembers {
		return nil, Errorf(f.Path, 0, "is a zip over the limit of %d members; unpack the one to read", maxMembers)
	}
	if err != nil {
		return nil, f.damagedZip(err)
	}
	source.left = math.MaxInt64
	return archive.File, nil
}

// chooseMember passes over folders, hidden files, and the documents that are published beside data.
func (f *File) chooseMember(members []*zip.File) (*zip.File, error) {
	beside := regexp.MustCompile(`(?i)^(\.|readme|licen[cs]e|copying|thumbs\.db$)|\.(pdf|md|html?)$`)
	var chosen *zip.File
	var names []string
	for _, member := range members {
		if member.Name == "[Content_Types].xml" || member.Name == "mimetype" {
			return nil, Errorf(f.Path, 0, "is a workbook or document, such as .xlsx or .ods; save it as CSV")
		}
		if !member.FileInfo().IsDir() && !beside.MatchString(path.Base(member.Name)) {
			chosen = member
			names = append(names, member.Name)
		}
	}
	switch len(names) {
	case 0:
		return nil, Errorf(f.Path, 0, "is a zip with no file of data; check that it is the right one")
	case 1:
		return chosen, nil
	}
	return nil, Errorf(f.Path, 0, "is a zip of %d files, %.100q; unpack the one to read",
		len(names), strings.Join(names, ", "))
}

// unpackMember can check the size that the member declares, since package zip gives no byte beyond that.
func (f *File) unpackMember(limit int64) ([]byte, error) {
	size := int64(min(f.member.UncompressedSize64, math.MaxInt64))
	packedSize := int64(min(f.member.CompressedSize64, uint64(f.size)))
	if err := f.checkExpansion(size, packedSize, limit); err != nil {
		return nil, err
	}
	unpacker, err := f.member.Open()
	if err != nil {
		return nil, f.damagedZip(err)
	}
	defer unpacker.Close()
	unpacked := bytes.NewBuffer(bulk.Make[byte](0, int(size)+bytes.MinRead))
	if _, err := unpacked.ReadFrom(unpacker); err != nil {
		return nil, f.damagedZip(err)
	}
	return unpacked.Bytes(), nil
}

func (f *File) damagedZip(err error) error {
	if errors.Is(err, zip.ErrAlgorithm) {
		return Errorf(f.Path, 0, "is a zip that is packed by another method than Deflate; unpack it first")
	}
	return Errorf(f.Path, 0, "is a damaged zip, or is cut off: %v; copy it again", err)
}
