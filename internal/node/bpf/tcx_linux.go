package bpf

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// altNameFormat has the interface's index, since no two interfaces may share a name.
const altNameFormat = "activerouter.if%d.prog%d.xdp%d.owner%x.allmulti-%t"

// A lastingTCX is a program's attachment to TCX ingress with no link. An alternative name of the interface holds the
// footprint. The name comes first and goes last, so a program is never attached without one.
type lastingTCX struct {
	footprint
	programID ebpf.ProgramID
	altName   string
}

// findLastingTCX returns more than one attachment only if a daemon died while it was taking over.
func findLastingTCX(device netlink.Link) (found []*lastingTCX) {
	for _, name := range device.Attrs().AltNames {
		if t, ok := parseAltName(name); ok {
			// An interface may get another index when it moves between namespaces.
			t.ifindex = device.Attrs().Index
			found = append(found, t)
		}
	}
	return found
}

// parseAltName accepts only a name that formatAltName could have made.
func parseAltName(name string) (*lastingTCX, bool) {
	t := &lastingTCX{}
	_, err := fmt.Sscanf(name, altNameFormat, &t.ifindex, &t.programID, &t.xdpID, &t.owner, &t.setAllMulticast)
	t.altName = name
	return t, err == nil && t.formatAltName() == name
}

func (t *lastingTCX) formatAltName() string {
	return fmt.Sprintf(altNameFormat, t.ifindex, t.programID, t.xdpID, t.owner, t.setAllMulticast)
}

// attachLastingTCX puts the program in front of any orphan, and then removes the orphan.
// To replace it in one step would need its descriptor, and so CAP_SYS_ADMIN.
func (k *Kernel) attachLastingTCX(port int, device netlink.Link) error {
	info, err := k.tc.Info()
	if err != nil {
		return err
	}
	ours := &lastingTCX{footprint: k.newFootprint(device)}
	ours.programID, _ = info.ID() // every kernel with TCX gives a program an ID
	orphans := findLastingTCX(device)
	for _, orphan := range orphans {
		ours.inherit(orphan.footprint)
	}
	ours.altName = ours.formatAltName()
	// An interface that comes back from another namespace still has this program.
	orphans = slices.DeleteFunc(orphans, func(t *lastingTCX) bool { return t.altName == ours.altName })
	if len(orphans) > 0 {
		atomic.StoreUint32(&k.shared.IsTakingOver, 1)
	}
	if err := ours.install(k.tc, orphans); err != nil {
		return err
	}
	k.lasting[port] = ours
	for _, orphan := range orphans {
		if err := k.retireOrphan(port, device, orphan, ours); err != nil {
			return fmt.Errorf("removing an earlier daemon's eBPF program from %s: %w", device.Attrs().Name, err)
		}
	}
	// A detachment waits for the packets that are under way, so no orphan can still meet one.
	atomic.StoreUint32(&k.shared.IsTakingOver, 0)
	return nil
}

// retireOrphan removes an orphan that is behind its successor, and leaves the settings that the successor inherits.
func (k *Kernel) retireOrphan(port int, device netlink.Link, orphan, successor *lastingTCX) error {
	if orphan.hasItsXDP(device) {
		if err := k.replaceOrphanXDP(port, orphan.ifindex); err != nil {
			return err
		}
	}
	if orphan.programID != successor.programID {
		if err := orphan.detach(); err != nil {
			return err
		}
	}
	return orphan.removeAltName()
}

// install attaches the program in front of the first orphan, or last if there is none.
func (t *lastingTCX) install(program *ebpf.Program, orphans []*lastingTCX) error {
	attached, err := queryIngress(t.ifindex)
	if err != nil {
		return err
	}
	anchor := link.Tail()
	for _, other := range attached.Programs {
		if slices.ContainsFunc(orphans, func(orphan *lastingTCX) bool { return orphan.programID == other.ID }) {
			anchor = link.BeforeProgramByID(other.ID)
			break
		}
	}
	err = netlink.LinkAddAltName(deviceAt(t.ifindex), t.altName)
	if err != nil && !errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("adding the alternative name %s: %w", t.altName, err)
	}
	err = link.RawAttachProgram(link.RawAttachProgramOptions{
		Target:  t.ifindex,
		Program: program,
		Attach:  ebpf.AttachTCXIngress,
		Anchor:  anchor,
	})
	if err != nil && !errors.Is(err, unix.EEXIST) {
		return errors.Join(err, t.removeAltName())
	}
	return nil
}

// Close removes the program, and undoes what came with it.
func (t *lastingTCX) Close() error {
	if err := t.detach(); err != nil {
		return err
	}
	device, err := netlink.LinkByIndex(t.ifindex)
	if err != nil {
		return err
	}
	// Another daemon may have taken the interface over, and with it the duty to undo its settings.
	if !slices.Contains(device.Attrs().AltNames, t.altName) {
		return nil
	}
	return errors.Join(t.restoreAllMulticast(), t.removeAltName())
}

func (t *lastingTCX) removeAltName() error {
	return netlink.LinkDelAltName(deviceAt(t.ifindex), t.altName)
}

// detach does nothing if the program is not attached.
func (t *lastingTCX) detach() error {
	for {
		attached, err := queryIngress(t.ifindex)
		if err != nil {
			return err
		}
		place := slices.IndexFunc(attached.Programs, func(p link.AttachedProgram) bool { return p.ID == t.programID })
		if place < 0 {
			return nil
		}
		if err := detachAt(t.ifindex, attached, place); !errors.Is(err, unix.ESTALE) {
			return err
		}
	}
}

func queryIngress(ifindex int) (*link.QueryResult, error) {
	return link.QueryPrograms(link.QueryOptions{Target: ifindex, Attach: ebpf.AttachTCXIngress})
}

// A detachRequest is the part of union bpf_attr that BPF_PROG_DETACH reads.
type detachRequest struct {
	ifindex          uint32
	programFD        uint32
	attachType       uint32
	flags            uint32
	replacedFD       uint32
	relativeID       uint32
	expectedRevision uint64
}

// detachAt removes the program at a place in the list, which package link cannot do without the program's descriptor.
// It fails with ESTALE if the list has changed, so it never removes someone else's program.
func detachAt(ifindex int, attached *link.QueryResult, place int) error {
	request := detachRequest{
		ifindex:          uint32(ifindex),
		attachType:       unix.BPF_TCX_INGRESS,
		flags:            unix.BPF_F_BEFORE, // with no relative, this means the first
		expectedRevision: attached.Revision,
	}
	if place > 0 {
		request.flags = unix.BPF_F_AFTER | unix.BPF_F_ID
		request.relativeID = uint32(attached.Programs[place-1].ID)
	}
	_, _, errno := unix.Syscall(unix.SYS_BPF, unix.BPF_PROG_DETACH,
		uintptr(unsafe.Pointer(&request)), unsafe.Sizeof(request))
	if errno != 0 {
		return fmt.Errorf("detaching program %d: %w", attached.Programs[place].ID, errno)
	}
	return nil
}
