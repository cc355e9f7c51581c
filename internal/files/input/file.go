package input

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/activerouter/activerouter/internal/files/bulk"
)

const (
	// Beyond alwaysAllowed, a packed file may expand by maxExpansion, which is far above what real ones do.
	alwaysAllowed, maxExpansion = 16 << 20, 250
	// maxUnpacked can be counted through within a second.
	maxUnpacked = 2 << 30
	// HeadSize is enough of a file to tell its kind.
	HeadSize = 1 << 16
)

// A File is open, and its start has been read.
type File struct {
	Path string
	// Head is the start, unpacked if the file is gzip or zip.
	Head   []byte
	IsGzip bool
	// Member is the name of the file that is read from a zip, and is otherwise empty.
	Member string
	member *zip.File

	file *os.File
	// size is 0 for a pipe. rest starts at the beginning.
	size int64
	rest *bufio.Reader
}

// Open refuses what can only be a device or a bomb.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	f := &File{Path: path, file: file, rest: bufio.NewReaderSize(file, HeadSize)}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		f.size = info.Size()
	}
	head, err := f.rest.Peek(HeadSize)
	if f.Head, f.IsGzip = bytes.Clone(head), bytes.HasPrefix(head, []byte{0x1f, 0x8b}); f.IsGzip {
		f.Head = nil
		if unpacker, err := gzip.NewReader(bytes.NewReader(head)); err == nil {
			f.Head, _ = io.ReadAll(io.LimitReader(unpacker, HeadSize)) // All finds any damage
		}
	} else if f.size == 0 && len(head) == HeadSize && len(bytes.Trim(head, "\x00")) == 0 {
		err = errors.New("it has nothing but zero bytes")
	}
	if err != nil && !errors.Is(err, io.EOF) {
		f.Close()
		return nil, unreadable(path, err)
	}
	if isZip(head) {
		if err := f.openZip(); err != nil {
			f.Close()
			return nil, err
		}
	}
	return f, nil
}

// Close is for a file that was only read.
func (f *File) Close() { _ = f.file.Close() }

func unreadable(path string, err error) error {
	if cause := new(fs.PathError); errors.As(err, &cause) {
		err = cause.Err
	}
	return Errorf(path, 0, "cannot be read: %v; check the path", err)
}

// TooLarge is the error for a file past a limit.
func TooLarge(path string, limit int64) error {
	return Errorf(path, 0, "is over the limit of %d MB; split it", limit>>20)
}

// All returns the whole file, unpacked. It may be called once.
func (f *File) All(limit int64) ([]byte, error) {
	if f.member != nil {
		return f.unpackMember(limit)
	}
	packed, err := f.readPacked(limit)
	if err != nil || !f.IsGzip {
		return packed, err
	}
	// The first pass keeps nothing, so that a bomb takes no memory.
	size, err := f.unpack(packed, limit, io.Discard)
	if err != nil {
		return nil, err
	}
	unpacked := bytes.NewBuffer(bulk.Make[byte](0, int(size)+bytes.MinRead))
	_, err = f.unpack(packed, limit, unpacked)
	return unpacked.Bytes(), err
}

// readPacked returns the file's bytes as they are stored.
func (f *File) readPacked(limit int64) ([]byte, error) {
	if f.size > limit {
		return nil, TooLarge(f.Path, limit)
	}
	data := bytes.NewBuffer(bulk.Make[byte](0, int(f.size)+bytes.MinRead))
	size, err := data.ReadFrom(io.LimitReader(f.rest, limit+1))
	if err != nil {
		return nil, unreadable(f.Path, err)
	}
	if size > limit {
		return nil, TooLarge(f.Path, limit)
	}
	return data.Bytes(), nil
}

// checkExpansion refuses so many unpacked bytes from so many packed ones.
func (f *File) checkExpansion(size, packedSize, limit int64) error {
	switch {
	case size > limit:
		return TooLarge(f.Path, limit)
	case size > maxUnpacked:
		return Errorf(f.Path, 0, "expands past the limit of %d MB for gzip and zip; unpack it first", maxUnpacked>>20)
	case size > alwaysAllowed+maxExpansion*packedSize:
		return Errorf(f.Path, 0, "expands past the limit of %d times its size; unpack it first", maxExpansion)
	}
	return nil
}

func (f *File) unpack(packed []byte, limit int64, to io.Writer) (size int64, _ error) {
	unread := bytes.NewReader(packed)
	reader, err := gzip.NewReader(unread)
	for err == nil {
		var more int64
		more, err = io.CopyN(to, reader, 1<<20)
		size += more
		if err := f.checkExpansion(size, int64(len(packed)-unread.Len()), limit); err != nil {
			return 0, err
		}
		if errors.Is(err, io.EOF) {
			return size, nil
		}
	}
	return 0, Errorf(f.Path, 0, "is damaged gzip: %v", err)
}

// Read returns a file's bytes, unpacked if it is gzip or zip.
func Read(path string, limit int64) ([]byte, error) {
	f, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.All(limit)
}

// ReadText is Read, and then Text.
func ReadText(path string, limit int64) ([]byte, error) {
	data, err := Read(path, limit)
	return Text(data), err
}
