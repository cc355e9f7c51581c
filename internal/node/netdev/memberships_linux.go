package netdev

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	membershipsFile = "/proc/thread-self/net/igmp"
	// membershipNews is RTNLGRP_IPV4_MCADDR, from the kernel's include/uapi/linux/rtnetlink.h.
	membershipNews = 37
	// pollPeriod is how often to look where the kernel sends no news of memberships.
	pollPeriod = 50 * time.Millisecond
)

// A Membership says that something on this machine has joined an IPv4 group on an interface.
type Membership struct {
	Ifindex int
	Group   netip.Addr
}

// Memberships lists the machine's own memberships.
func Memberships() ([]Membership, error) {
	text, err := os.ReadFile(membershipsFile)
	if err != nil {
		return nil, fmt.Errorf("reading the groups that this machine has joined: %w", err)
	}
	return parseMemberships(string(text)), nil
}

// parseMemberships reads a line for each interface, which is followed by an indented line for each of its groups.
func parseMemberships(text string) []Membership {
	var memberships []Membership
	ifindex := 0
	for line := range strings.Lines(text) {
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		if !strings.HasPrefix(line, "\t") {
			ifindex, _ = strconv.Atoi(fields[0]) // the heading gives zero
			continue
		}
		// The kernel prints the address's four bytes as one number, in the machine's byte order.
		number, err := strconv.ParseUint(fields[0], 16, 32)
		if err != nil || ifindex <= 0 {
			continue
		}
		var address [4]byte
		binary.NativeEndian.PutUint32(address[:], uint32(number))
		memberships = append(memberships, Membership{Ifindex: ifindex, Group: netip.AddrFrom4(address)})
	}
	return memberships
}

// A MembershipWatcher says when the machine's memberships may have changed.
type MembershipWatcher struct {
	// news is nil on a kernel that sends none.
	news *os.File
}

// WatchMemberships returns a watcher that misses no change from now on. Its Run must be called, and frees it.
func WatchMemberships() *MembershipWatcher {
	const kind = unix.SOCK_RAW | unix.SOCK_NONBLOCK | unix.SOCK_CLOEXEC
	fd, err := unix.Socket(unix.AF_NETLINK, kind, unix.NETLINK_ROUTE)
	if err != nil {
		return &MembershipWatcher{}
	}
	news := os.NewFile(uintptr(fd), "memberships")
	err = errors.Join(
		unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}),
		unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, membershipNews),
	)
	if err != nil {
		_ = news.Close() // nothing was written
		return &MembershipWatcher{}
	}
	return &MembershipWatcher{news: news}
}

// Run calls changed whenever Memberships may give a new answer, until ctx ends.
func (w *MembershipWatcher) Run(ctx context.Context, changed func()) {
	if w.news == nil {
		poll(ctx, changed)
		return
	}
	context.AfterFunc(ctx, func() { _ = w.news.Close() })
	// The message is not needed, since the caller looks afresh.
	var message [1]byte
	for {
		// Any other failure means that messages were lost, which is a reason to look too.
		if _, err := w.news.Read(message[:]); errors.Is(err, os.ErrClosed) {
			return
		}
		changed()
	}
}

func poll(ctx context.Context, look func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollPeriod):
			look()
		}
	}
}
