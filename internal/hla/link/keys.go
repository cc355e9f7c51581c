package link

import (
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"fmt"

	"github.com/activerouter/activerouter/internal/proto/auth"
)

// A Secret is shared by the RTIs of one run. It prints as a placeholder, whatever the verb.
type Secret [32]byte

// NewSecret returns a random secret.
func NewSecret() Secret {
	var secret Secret
	_, _ = rand.Read(secret[:]) // it never fails
	return secret
}

// Format implements fmt.Formatter.
func (Secret) Format(f fmt.State, _ rune) { fmt.Fprint(f, "(secret)") }

// A keyKind says where a key comes from.
type keyKind byte

const (
	hostKind keyKind = iota + 1
	sharedKind
)

// Keys are what one end proves itself with, and accepts. A nil *Keys means none.
type Keys struct {
	kind keyKind
	ring *auth.Ring
}

// HostKeys returns a host's AFSP keys, or nil if it has none. A dialler proves the key with which it signs AFSP.
// An acceptor takes any key of its ring from that key's addresses, and proves the same key back.
func HostKeys(ring *auth.Ring) *Keys {
	if ring == nil || ring.HostKey() == nil {
		return nil
	}
	return &Keys{kind: hostKind, ring: ring}
}

// SharedKeys returns the keys of all who hold a secret.
func SharedKeys(secret Secret) *Keys {
	return &Keys{kind: sharedKind, ring: auth.NewRing([]auth.Key{{Secret: secret[:]}})}
}

// Format implements fmt.Formatter, so that no verb prints a secret.
func (Keys) Format(f fmt.State, _ rune) { fmt.Fprint(f, "(keys)") }

// deriveKey returns a key for one purpose, so that nothing made with it is valid for another, or for AFSP.
func deriveKey(secret []byte, purpose string) []byte {
	return must(hkdf.Key(sha256.New, secret, nil, purpose, sha256.Size))
}

// must is for calls that fail only on arguments that this package never gives.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
