package link

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"time"
)

// A trailer is the sender's host number and counter, which together are the nonce, and then the GMAC of the datagram.
const (
	hostSize    = 4
	counterSize = 8
	nonceSize   = hostSize + counterSize
	tagSize     = 16

	// SealSize is how many bytes Seal adds.
	SealSize = nonceSize + tagSize

	sealPurpose = "activerouter RTI datagram seal"
)

// A Sealer authenticates best-effort datagrams among the holders of a secret. It is not for concurrent use.
type Sealer struct {
	gmac    cipher.AEAD
	host    uint32
	counter uint64
	// windows gains a host only by a true seal, so a stranger cannot make it grow.
	windows map[uint32]*replayWindow
}

// NewSealer returns a host's sealer. Only one at a time may seal for a secret and a host, since a nonce that is
// used twice allows forgery. The counter starts from the clock, so that a later sealer carries on above an earlier.
func NewSealer(secret Secret, host uint32) *Sealer {
	block := must(aes.NewCipher(deriveKey(secret[:], sealPurpose)))
	return &Sealer{
		gmac:    must(cipher.NewGCM(block)),
		host:    host,
		counter: uint64(time.Now().UnixNano()),
		windows: map[uint32]*replayWindow{},
	}
}

// Seal appends a trailer, in place if there is room. The datagram stays readable, since routers filter on it.
func (s *Sealer) Seal(datagram []byte) []byte {
	s.counter++
	sealed := binary.BigEndian.AppendUint32(datagram, s.host)
	sealed = binary.BigEndian.AppendUint64(sealed, s.counter)
	nonce := sealed[len(datagram):]
	return s.gmac.Seal(sealed, nonce, nil, datagram)
}

// Open returns the start of sealed, without its trailer. It refuses a forgery, a datagram that this sealer has
// opened before, and one that is windowSize or more behind the latest that it has opened from the same host.
func (s *Sealer) Open(sealed []byte) (datagram []byte, ok bool) {
	if len(sealed) < SealSize {
		return nil, false
	}
	datagram = sealed[:len(sealed)-SealSize]
	trailer := sealed[len(datagram):]
	if _, err := s.gmac.Open(nil, trailer[:nonceSize], trailer[nonceSize:], datagram); err != nil {
		return nil, false
	}
	window := s.windowOf(binary.BigEndian.Uint32(trailer))
	if !window.admit(binary.BigEndian.Uint64(trailer[hostSize:])) {
		return nil, false
	}
	return datagram, true
}

func (s *Sealer) windowOf(host uint32) *replayWindow {
	window := s.windows[host]
	if window == nil {
		window = &replayWindow{}
		s.windows[host] = window
	}
	return window
}

const (
	wordBits    = 64
	windowWords = 1024
	// windowSize is a word short of the ring, since the latest counter's word is only partly used.
	windowSize = (windowWords - 1) * wordBits
)

// A replayWindow has a bit for each recent counter of one host, in a ring.
type replayWindow struct {
	latest uint64
	seen   [windowWords]uint64
}

// admit records a counter, and reports whether it is new and recent.
func (w *replayWindow) admit(counter uint64) bool {
	if counter > w.latest {
		w.advanceTo(counter)
	}
	word := &w.seen[counter/wordBits%windowWords]
	bit := uint64(1) << (counter % wordBits)
	if w.latest-counter >= windowSize || *word&bit != 0 {
		return false
	}
	*word |= bit
	return true
}

// advanceTo clears the words that the ring uses again.
func (w *replayWindow) advanceTo(counter uint64) {
	latestWord := w.latest / wordBits
	for step := range min(counter/wordBits-latestWord, windowWords) {
		w.seen[(latestWord+1+step)%windowWords] = 0
	}
	w.latest = counter
}
