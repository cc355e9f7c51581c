package user

import "github.com/activerouter/activerouter/internal/node/sock"

// SendWithin makes the pump send from members of a tap's group, so that the kernel clones none of its copies
// for the tap. It must come before Run.
func (p *Pump) SendWithin(group sock.TapGroup) error {
	out, err := group.NewSender()
	if err != nil {
		return err
	}
	p.out = out
	p.tapGroup = group
	return group.Add(p.ring)
}

// Cookie identifies the one socket that a pump sends from beside the eBPF datapath.
func (p *Pump) Cookie() (uint64, error) { return p.out.Cookie() }
