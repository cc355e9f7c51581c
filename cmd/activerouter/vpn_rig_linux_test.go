package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// A vpnEnd is one end of a tunnel between the hub and another site.
type vpnEnd struct {
	machine
	name    string // the interface
	address string // inside the tunnel
	// farLANs are the subnets that lie beyond the tunnel.
	farLANs []string
	peer    *vpnEnd
	// The hub's end listens at udpPort, and the other end dials hubAddress there.
	listens    bool
	hubAddress string
	udpPort    int
	// identity is what the peer knows this end by, and secret is the file that proves it.
	identity string
	secret   string
	daemon   *job
}

// A vpnProgram is somebody else's VPN, which runs as its own manual says.
type vpnProgram interface {
	makeIdentity(end *vpnEnd)
	// start makes the interface. It need not wait for the peer.
	start(end *vpnEnd)
}

// routeFarLANs adds routes with no gateway, as wg-quick does.
func (e *vpnEnd) routeFarLANs() {
	e.t.Helper()
	for _, lan := range e.farLANs {
		e.ip(fmt.Sprintf("route add %s dev %s", lan, e.name))
	}
}

func (e *vpnEnd) exists() bool {
	e.t.Helper()
	return strings.Contains(e.run("ip", "-brief", "link"), e.name+" ")
}

// remove stops the VPN, which deletes the interface with its addresses and routes.
func (e *vpnEnd) remove() {
	e.t.Helper()
	e.daemon.stop(syscall.SIGTERM)
	eventually(e.t, e.name+" to go", func() bool { return !e.exists() })
}

// wireGuardGo is WireGuard in userspace, on a tun device.
type wireGuardGo struct{}

func (wireGuardGo) makeIdentity(end *vpnEnd) {
	end.t.Helper()
	private := end.run("wg", "genkey")
	end.identity = strings.TrimSpace(end.runWithInput(private, "wg", "pubkey"))
	end.secret = filepath.Join(end.t.TempDir(), "private")
	if err := os.WriteFile(end.secret, []byte(private), 0o600); err != nil {
		end.t.Fatal(err)
	}
}

func (wireGuardGo) start(end *vpnEnd) {
	end.t.Helper()
	testenv.NeedTool(end.t, "wireguard-go")
	// The control socket goes in /run, so each daemon gets a /run of its own.
	end.daemon = end.start("unshare", "--mount", "sh", "-c",
		"mount -t tmpfs tmpfs /run && exec wireguard-go --foreground "+end.name)
	socket := fmt.Sprintf("/proc/%d/root/run/wireguard/%s.sock", end.daemon.Process.Pid, end.name)
	eventually(end.t, "wireguard-go to listen", func() bool {
		_, err := os.Stat(socket)
		return err == nil
	})

	settings := []string{"set", end.name, "private-key", end.secret}
	if end.listens {
		settings = append(settings, "listen-port", strconv.Itoa(end.udpPort))
	}
	allowed := append([]string{end.peer.address, "224.0.0.0/4"}, end.farLANs...)
	settings = append(settings, "peer", end.peer.identity, "allowed-ips", strings.Join(allowed, ","))
	if !end.listens {
		endpoint := fmt.Sprintf("%s:%d", end.hubAddress, end.udpPort)
		settings = append(settings, "endpoint", endpoint, "persistent-keepalive", "25")
	}
	end.runWg(settings...)
	end.ip(fmt.Sprintf("address add %s/30 dev %s", end.address, end.name), "link set up dev "+end.name)
	end.routeFarLANs()
}

// runWg runs wg(8) where it finds this end's control socket.
func (e *vpnEnd) runWg(args ...string) string {
	e.t.Helper()
	enter := []string{"nsenter", "--mount", "--target", strconv.Itoa(e.daemon.Process.Pid), "wg"}
	return e.run(append(enter, args...)...)
}

// wireGuardBytes is WireGuard's own count of both directions. It includes its headers, handshakes and keepalives.
func (e *vpnEnd) wireGuardBytes() int {
	e.t.Helper()
	var peer string
	var received, sent int
	if _, err := fmt.Sscan(e.runWg("show", e.name, "transfer"), &peer, &received, &sent); err != nil {
		e.t.Fatal(err)
	}
	return received + sent
}

// openVPN is OpenVPN between two peers, which know each other by their certificates' fingerprints.
type openVPN struct{}

func (openVPN) makeIdentity(end *vpnEnd) {
	end.t.Helper()
	end.secret = filepath.Join(end.t.TempDir(), "identity.pem")
	end.run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN="+end.name,
		"-keyout", end.secret, "-out", end.secret)
	fingerprint := end.run("openssl", "x509", "-in", end.secret, "-noout", "-fingerprint", "-sha256")
	_, end.identity, _ = strings.Cut(strings.TrimSpace(fingerprint), "=")
}

func (openVPN) start(end *vpnEnd) {
	end.t.Helper()
	testenv.NeedTool(end.t, "openvpn")
	role := fmt.Sprintf("--tls-client --nobind --remote %s %d", end.hubAddress, end.udpPort)
	if end.listens {
		role = fmt.Sprintf("--tls-server --dh none --lport %d", end.udpPort)
	}
	command := fmt.Sprintf("openvpn %s --dev %s --dev-type tun --disable-dco --ifconfig %s %s --peer-fingerprint %s",
		role, end.name, end.address, end.peer.address, end.peer.identity)
	end.daemon = end.start(append(strings.Fields(command), "--cert", end.secret, "--key", end.secret)...)
	eventually(end.t, "OpenVPN to give its interface an address", func() bool {
		return strings.Contains(end.run("ip", "route"), end.peer.address+" dev "+end.name)
	})
	// OpenVPN's own "route" names the peer as the gateway.
	for _, lan := range end.farLANs {
		end.ip(fmt.Sprintf("route add %s via %s", lan, end.peer.address))
	}
}
