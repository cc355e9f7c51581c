package daemon

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// A localLink joins a host daemon to a router on the same machine. Each message is an IP packet, or a joinMark.
// The two share an address, so only the router may speak AFSP on the interface.
type localLink struct {
	*net.UnixConn
}

// joinMark says that the host has joined a group. The router sends it back once it delivers that group.
const joinMark = "j"

// localLinkAddress is abstract, and so belongs to the network namespace, as the interface does.
func localLinkAddress(ifindex int) *net.UnixAddr {
	return &net.UnixAddr{Net: "unixpacket", Name: "@activerouter/port/" + strconv.Itoa(ifindex)}
}

// send never waits: a message with no room is as good as lost on the wire.
func (l localLink) send(message []byte) {
	if raw, err := l.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.Send(int(fd), message, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL) })
	}
}

// readAll handles each message until the link ends.
func (l localLink) readAll(handle func(message []byte)) {
	buffer := make([]byte, 1<<16)
	for {
		size, err := l.Read(buffer)
		if err != nil {
			return
		}
		handle(buffer[:size])
	}
}

// checkPeer refuses a process that could not have sent the same packets on the wire.
// Anyone may listen at an abstract address, or connect to one.
func (l localLink) checkPeer() error {
	raw, err := l.SyscallConn()
	if err != nil {
		return err
	}
	var peer *unix.Ucred
	failed := raw.Control(func(fd uintptr) {
		peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
	})
	if err := errors.Join(failed, err); err != nil {
		return err
	}
	if peer.Uid == 0 || int(peer.Uid) == os.Geteuid() || wasGrantedRawSockets(peer.Pid) {
		return nil
	}
	return fmt.Errorf("refusing the local link of process %d, of user %d; run the router and the host daemon "+
		"as root, as one user, or with the ambient capability CAP_NET_RAW", peer.Pid, peer.Uid)
}

// wasGrantedRawSockets reads the ambient set, which running a set-user-ID program cannot raise.
// A capability in another user namespace does not count.
func wasGrantedRawSockets(pid int32) bool {
	folder := fmt.Sprintf("/proc/%d/", pid)
	status, statusErr := os.ReadFile(folder + "status")
	theirUsers, theirErr := os.ReadFile(folder + "uid_map")
	ourUsers, ourErr := os.ReadFile("/proc/self/uid_map")
	if errors.Join(statusErr, theirErr, ourErr) != nil || string(theirUsers) != string(ourUsers) {
		return false
	}
	_, rest, _ := strings.Cut(string(status), "\nCapAmb:\t")
	digits, _, _ := strings.Cut(rest, "\n")
	ambient, err := strconv.ParseUint(digits, 16, 64)
	return err == nil && ambient&(1<<unix.CAP_NET_RAW) != 0
}
