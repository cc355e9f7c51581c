// Package credentials decides which federates may connect, by the operator's file of passwords. Start at [Load].
package credentials

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"

	"github.com/activerouter/activerouter/internal/files/input"
)

// The standard's types of credentials.
const (
	None              = "HLAnoCredentials"
	PlainTextPassword = "HLAplainTextPassword"
)

const largestFile = 1 << 20

// A password is sent as an HLAunicodeString: a count, and so many UTF-16 code units, all big-endian.
const (
	countSize = 4
	unitSize  = 2
)

var (
	// ErrUnauthorized is for a federate with no password, or with one that is not listed.
	ErrUnauthorized = errors.New("the federate is not authorized")
	// ErrInvalid is for credentials that cannot be read.
	ErrInvalid = errors.New("the credentials are invalid")
)

// A List says who may connect. A nil List admits all. It is safe for concurrent use.
type List struct {
	// digests are of the encoded passwords. They are all one size, so timing gives away no password's length.
	digests [][sha256.Size]byte
}

// Load reads a file with one password on each line. It skips blank lines, and lines that start with #.
func Load(path string) (*List, error) {
	text, err := input.ReadText(path, largestFile)
	if err != nil {
		return nil, err
	}
	list := &List{}
	for line := range strings.Lines(string(text)) {
		password := strings.TrimSpace(line)
		if password != "" && !strings.HasPrefix(password, "#") {
			list.digests = append(list.digests, sha256.Sum256(encodePassword(password)))
		}
	}
	if len(list.digests) == 0 {
		return nil, input.Errorf(path, 0, "it has no password, so no federate could connect; put one on each line")
	}
	return list, nil
}

func encodePassword(password string) []byte {
	units := utf16.Encode([]rune(password))
	encoded := binary.BigEndian.AppendUint32(nil, uint32(len(units)))
	for _, unit := range units {
		encoded = binary.BigEndian.AppendUint16(encoded, unit)
	}
	return encoded
}

// Check takes the type and data of a federate's credentials. An empty kind stands for a connect with none.
// An error wraps ErrUnauthorized or ErrInvalid, and never repeats what the federate sent.
func (l *List) Check(kind string, data []byte) error {
	switch {
	case l == nil:
		return nil
	case kind == "" || kind == None:
		return fmt.Errorf("%w: this RTI needs a password; connect with an %s", ErrUnauthorized, PlainTextPassword)
	case kind != PlainTextPassword:
		return fmt.Errorf("%w: this RTI takes only the type %s", ErrInvalid, PlainTextPassword)
	case !isUnicodeString(data):
		return fmt.Errorf("%w: the password must be encoded as an HLAunicodeString", ErrInvalid)
	case !l.has(data):
		return fmt.Errorf("%w: its password is not in the RTI's file", ErrUnauthorized)
	}
	return nil
}

func isUnicodeString(data []byte) bool {
	return len(data) >= countSize && uint64(len(data)-countSize) == unitSize*uint64(binary.BigEndian.Uint32(data))
}

// has takes the same time whichever password matches, and however nearly.
func (l *List) has(encoded []byte) bool {
	digest := sha256.Sum256(encoded)
	matches := 0
	for _, listed := range l.digests {
		matches |= subtle.ConstantTimeCompare(listed[:], digest[:])
	}
	return matches == 1
}
