package relay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// Run relays until ctx ends. It starts afresh whenever its interface is replaced or gets another address,
// since its sockets are tied to both.
func Run(ctx context.Context, options Options) error {
	name := options.On.Name
	options.Ready = sync.OnceFunc(options.Ready)
	own, err := firstPrefix(options.On)
	if err != nil {
		return err
	}
	current := attachment{link: options.On, own: own}
	if err := runWhileAttached(ctx, options, name, current); err != nil {
		return err
	}
	for ctx.Err() == nil {
		next, err := findAttachment(name, current.link.Index)
		if err != nil {
			time.Sleep(beaconGap)
			continue
		}
		current = next
		options.Log.Info("starting again on " + current.link.Name + ", which has changed")
		err = runWhileAttached(ctx, options, name, current)
		// A socket may also fail to open because the interface has changed once more.
		if err != nil && current.isCurrent(name) {
			return err
		}
	}
	return nil
}

// An attachment is an interface and its address, at one moment.
type attachment struct {
	link *net.Interface
	own  netip.Prefix
}

// findAttachment prefers the interface with the name. Failing that, it keeps to the one that was renamed.
func findAttachment(name string, lastIndex int) (attachment, error) {
	link, err := net.InterfaceByName(name)
	if err != nil {
		link, err = net.InterfaceByIndex(lastIndex)
	}
	if err != nil {
		return attachment{}, err
	}
	own, err := firstPrefix(link)
	return attachment{link: link, own: own}, err
}

// isCurrent reports whether findAttachment would still give this attachment.
func (a attachment) isCurrent(name string) bool {
	now, err := findAttachment(name, a.link.Index)
	if err != nil {
		return false
	}
	sameLink := now.link.Index == a.link.Index && bytes.Equal(now.link.HardwareAddr, a.link.HardwareAddr)
	return sameLink && now.own == a.own
}

// firstPrefix returns an interface's first IPv4 address. It takes a link-local one only if there is no other,
// since no route leads back to that from beyond the link.
func firstPrefix(link *net.Interface) (netip.Prefix, error) {
	addresses, err := link.Addrs()
	var own []netip.Prefix
	for _, address := range addresses {
		prefix, _ := netip.ParsePrefix(address.String())
		if prefix.Addr().Is4() {
			own = append(own, prefix)
		}
	}
	if len(own) == 0 {
		return netip.Prefix{}, errors.Join(fmt.Errorf("%s has no IPv4 address", link.Name), err)
	}
	routable := slices.IndexFunc(own, func(p netip.Prefix) bool { return p.Addr().IsGlobalUnicast() })
	return own[max(routable, 0)], nil
}

// runWhileAttached relays until ctx ends or the attachment is out of date.
func runWhileAttached(ctx context.Context, options Options, name string, on attachment) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		defer cancel()
		for ctx.Err() == nil && on.isCurrent(name) {
			time.Sleep(beaconGap)
		}
	}()
	options.On = on.link
	return runAt(ctx, options, on.own)
}
