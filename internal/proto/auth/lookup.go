package auth

import "net/netip"

// HostKey returns the key with which a host signs.
func (r *Ring) HostKey() *Key { return r.first }

// FindKey returns the key that has an ID, or nil.
func (r *Ring) FindKey(id uint64) *Key { return r.byID[id] }

// MayComeFrom reports whether the key may be used from an address.
func (k *Key) MayComeFrom(address netip.Addr) bool { return allows(k.Addresses, address) }
