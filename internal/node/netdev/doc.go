// Package netdev asks Linux what an interface's driver can do, and sets the few things that netlink libraries leave out.
// It also follows the groups that the machine itself has joined.
// Each call acts in the network namespace of its thread.
package netdev
