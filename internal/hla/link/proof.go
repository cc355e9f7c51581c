package link

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"

	"github.com/activerouter/activerouter/internal/proto/auth"
)

// TLS makes the stream private, but says nothing of who is at its other end. So each end sends an HMAC of its role
// and of keying material that only this TLS session has (RFC 8446, section 7.5). Someone in the middle has two
// sessions, and a proof from one is no use in the other.
const (
	exporterLabel = "EXPERIMENTAL activerouter RTI link"
	proofPurpose  = "activerouter RTI link proof"
	diallerRole   = "dialler"
	acceptorRole  = "acceptor"
)

// A proof shows that one end of one session holds a key.
type proof [sha256.Size]byte

// A claim is what the dialler sends first inside TLS.
type claim struct {
	Kind  keyKind
	ID    uint64
	Proof proof
}

// An answer is the acceptor's. It has a proof only if the claim is accepted, so a stranger gets none to study.
type answer struct {
	Verdict verdict
	Proof   proof
}

// A verdict is what the acceptor makes of a claim.
type verdict byte

const (
	accepted verdict = iota + 1
	unknownKey
	wrongSecret
	wrongAddress
)

var errImpostor = errors.New("the other end took this RTI's key but could not prove that it holds it; " +
	"check the address, and whether something between the hosts poses as an RTI")

// acceptorConfig has a throw-away certificate, which TLS needs and nobody checks.
var acceptorConfig = sync.OnceValue(func() *tls.Config {
	seed := NewSecret()
	private := ed25519.NewKeyFromSeed(seed[:])
	blank := &x509.Certificate{}
	certificate := must(x509.CreateCertificate(rand.Reader, blank, blank, private.Public(), private))
	return &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		Certificates:                []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}},
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,
	}
})

var diallerConfig = &tls.Config{
	MinVersion:                  tls.VersionTLS13,
	InsecureSkipVerify:          true, // the acceptor's proof stands in for its certificate
	DynamicRecordSizingDisabled: true,
}

// A binding is keying material that both ends of one TLS session have, and nobody else.
type binding []byte

func bindSession(stream *tls.Conn) (binding, error) {
	if err := stream.Handshake(); err != nil {
		return nil, fmt.Errorf("TLS with the other RTI failed: %w", err)
	}
	state := stream.ConnectionState()
	return state.ExportKeyingMaterial(exporterLabel, nil, sha256.Size)
}

func (b binding) makeProof(key *auth.Key, role string) proof {
	mac := hmac.New(sha256.New, deriveKey(key.Secret, proofPurpose))
	mac.Write(b)
	mac.Write([]byte(role))
	return proof(mac.Sum(nil))
}

func (b binding) isProof(given proof, key *auth.Key, role string) bool {
	right := b.makeProof(key, role)
	return hmac.Equal(given[:], right[:])
}

// proveToAcceptor starts TLS, proves this end's key, and checks that the acceptor holds it too.
func proveToAcceptor(socket net.Conn, keys *Keys) (net.Conn, error) {
	stream := tls.Client(socket, diallerConfig)
	session, err := bindSession(stream)
	if err != nil {
		return nil, err
	}
	key := keys.ring.HostKey()
	claimed := claim{Kind: keys.kind, ID: key.ID, Proof: session.makeProof(key, diallerRole)}
	answered, err := exchangeClaim(stream, claimed)
	switch {
	case err != nil:
		return nil, err
	case answered.Verdict != accepted:
		return nil, fmt.Errorf("the other RTI refused this one: %w", claimed.explain(answered.Verdict))
	case !session.isProof(answered.Proof, key, acceptorRole):
		return nil, errImpostor
	}
	return stream, nil
}

func exchangeClaim(stream io.ReadWriter, claimed claim) (answer, error) {
	var answered answer
	if err := binary.Write(stream, binary.BigEndian, claimed); err != nil {
		return answered, err
	}
	err := binary.Read(stream, binary.BigEndian, &answered)
	return answered, err
}

// checkDialler starts TLS, checks the dialler's claim, and proves the same key back.
func checkDialler(socket net.Conn, keys []*Keys) (net.Conn, *Keys, error) {
	stream := tls.Server(socket, acceptorConfig())
	session, err := bindSession(stream)
	if err != nil {
		return nil, nil, err
	}
	var claimed claim
	if err := binary.Read(stream, binary.BigEndian, &claimed); err != nil {
		return nil, nil, err
	}
	answered, provedBy := session.answerClaim(claimed, remoteIP(socket), keys)
	err = binary.Write(stream, binary.BigEndian, answered)
	if answered.Verdict != accepted {
		return nil, nil, fmt.Errorf("the other RTI was refused: %w", claimed.explain(answered.Verdict))
	}
	return stream, provedBy, err
}

// answerClaim also returns the keys that accept the claim, if any do.
func (b binding) answerClaim(claimed claim, from netip.Addr, candidates []*Keys) (answer, *Keys) {
	// The refusals are numbered by how near a claim came, and the nearest is the one to report.
	refusal := unknownKey
	for _, keys := range candidates {
		key := keys.ring.FindKey(claimed.ID)
		switch {
		case keys.kind != claimed.Kind || key == nil:
			continue
		case !b.isProof(claimed.Proof, key, diallerRole):
			refusal = max(refusal, wrongSecret)
		case !key.MayComeFrom(from):
			refusal = wrongAddress
		default:
			return answer{Verdict: accepted, Proof: b.makeProof(key, acceptorRole)}, keys
		}
	}
	return answer{Verdict: refusal}, nil
}

// remoteIP returns the zero address, which no prefix contains, for a connection that is not TCP.
func remoteIP(socket net.Conn) netip.Addr {
	address, _ := socket.RemoteAddr().(*net.TCPAddr)
	return address.AddrPort().Addr().Unmap()
}

// explain gives the cause of a refusal and its fix, in words that suit both ends.
func (c claim) explain(refusal verdict) error {
	switch {
	case c.Kind == sharedKind:
		return errors.New("the two do not share a run's secret; give both the same coordinator, " +
			"and restart any RTI that is left from an earlier run")
	case refusal == unknownKey:
		return fmt.Errorf("key %d is unknown to the RTI that was dialled; check the coordinator's address, "+
			"and list every host's key in the coordinator's config", c.ID)
	case refusal == wrongSecret:
		return fmt.Errorf("key %d has different secrets at the two ends; copy the same key file to both hosts", c.ID)
	case refusal == wrongAddress:
		return fmt.Errorf("key %d may not be used from the address that dialled; "+
			"add that to the key's addresses in the coordinator's config", c.ID)
	}
	return fmt.Errorf("its reason, %d, is unknown; install the same afsp on every host", refusal)
}
