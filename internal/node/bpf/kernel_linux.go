package bpf

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"sync/atomic"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/rlimit"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// FewPorts is the most that a router may have for the quicker build of the program.
const FewPorts = 64

// Kernel is a Datapath. It keeps a Go forwarder in step, for the packets that
// the kernel hands up.
type Kernel struct {
	// slow is the forwarder for the packets that the kernel hands up.
	slow     *datapath.Forwarder
	report   func(error)
	ports    int
	maps     routerMaps
	tc       *ebpf.Program
	arena    arena
	counters ruleCounters

	// sharedMemory and shared are two views of the memory that this process shares with the programs.
	sharedMemory []byte
	shared       *routerShared
	attachments  map[int]io.Closer // by port
	// tunnels has the ports whose packets have no link header.
	tunnels filter.PortSet
	// xdp is nil until a port is given XDP.
	xdp *xdp
	// egress clones the machine's own datagrams. The ports have it while isCloning is set.
	egress      *ebpf.Program
	isCloning   bool
	egressLinks map[int]io.Closer // by port
	// joined has the groups that this machine's own sockets have joined.
	joined map[netip.Addr]bool

	// heart is nil unless the program is to outlive this process. The fields below are for that too.
	heart    *ebpf.Program
	lifeline *os.File
	owner    uint32
	lasting  map[int]lastingAttachment // by port
}

// Load puts the program in the kernel, attached to nothing, for a router with the given number of ports.
// report gets the errors that the Datapath methods cannot return. After any of them, packets
// are forwarded unclassified or by the slow forwarder.
func Load(slow *datapath.Forwarder, ports int, report func(error)) (_ *Kernel, err error) {
	// Only kernels before 5.11 count maps against this limit, and loading says so if it matters.
	_ = rlimit.RemoveMemlock()
	load := loadRouter
	if ports <= FewPorts {
		load = loadSmall
	}
	spec, err := load()
	if err != nil {
		return nil, err
	}
	var loaded struct {
		Maps routerMaps
		TC   *ebpf.Program `ebpf:"forward"`
	}
	if err := spec.LoadAndAssign(&loaded, nil); err != nil {
		return nil, explainLoadFailure(err)
	}
	k := &Kernel{
		slow:        slow,
		report:      report,
		ports:       ports,
		maps:        loaded.Maps,
		tc:          loaded.TC,
		attachments: map[int]io.Closer{},
		egressLinks: map[int]io.Closer{},
		lasting:     map[int]lastingAttachment{},
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, k.Close())
		}
	}()
	k.sharedMemory, err = mapInto(k.maps.Shareds, int(unsafe.Sizeof(routerShared{})))
	if err != nil {
		return nil, err
	}
	k.shared = (*routerShared)(unsafe.Pointer(&k.sharedMemory[0]))
	// With no heartbeat, the daemon is never overdue.
	k.shared.OpensAt = math.MaxUint64
	k.shared.StopsAt = math.MaxUint64
	k.shared.DaemonSegments = uint64(flag(socketsReadMergedPackets()))
	// A random start makes it unlikely that two routers, or two runs of one, use an ID at the same time.
	k.shared.LastId = rand.Uint64()
	k.arena = arena{
		holder: k.maps.Arenas,
		spec:   spec.Maps[routerMapArenas].InnerMap,
		tables: map[*datapath.Table]*placement{},
		slots:  make([]*datapath.Table, 1),
	}
	k.counters = ruleCounters{
		holder: k.maps.RuleCounts,
		spec:   spec.Maps[routerMapRuleCounts].InnerMap,
		byKey:  map[datapath.Key]ruleCounter{},
	}
	// The first block is made now, since adding one waits for running programs and would hold up the first flow.
	if err := errors.Join(k.arena.moveToNewArray(0), k.counters.addBlock()); err != nil {
		return nil, err
	}
	slow.SetPartialView(true)
	return k, nil
}

// Close detaches the program and frees it.
func (k *Kernel) Close() error {
	k.slow.SetPartialView(false)
	var err error
	for port := range k.attachments {
		err = errors.Join(err, k.Detach(port))
	}
	for port := range k.lasting {
		err = errors.Join(err, k.Detach(port))
	}
	err = errors.Join(err, k.closeEgress(), k.heart.Close(), k.cutLifeline())
	if k.sharedMemory != nil {
		k.withdrawAccounts()
		err = errors.Join(err, unix.Munmap(k.sharedMemory))
	}
	return errors.Join(err, k.xdp.close(), k.tc.Close(), k.arena.close(), k.counters.close(), k.maps.Close())
}

func (k *Kernel) setPort(port, ifindex int, mac [6]byte) {
	k.shared.Ports[port].Ifindex = uint32(ifindex)
	k.shared.Ports[port].Mac = mac
	k.shared.IsDetached[port] = 0
	k.updateLeastMTU()
}

// Publish implements Datapath.
func (k *Kernel) Publish(table *datapath.Table) {
	k.slow.Publish(table)
	if err := k.arena.publish(table); err != nil {
		k.report(err)
	}
}

// TableBytes returns how much of the kernel's memory the tables take.
func (k *Kernel) TableBytes() int { return len(k.arena.memory) }

// Release implements Datapath.
func (k *Kernel) Release(table *datapath.Table) { k.arena.release(table) }

// Packets implements Datapath.
func (k *Kernel) Packets(key datapath.Key) uint64 {
	return k.counters.packets(key) + k.slow.Packets(key)
}

// Released says that userspace has finished with some more of the packets that the kernel handed up.
// The number is negative when userspace cuts one packet into several, which it will finish with one by one.
func (k *Kernel) Released(packets int) { atomic.AddUint64(&k.shared.Released, uint64(packets)) }
