package lab

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/model/impair"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

// An Observer hears what becomes of each IP packet on an impaired link, one at a time.
type Observer func(from network.Interface, p packet.IPv4, fate impair.Fate)

// wires carry the frames of impaired links. Each end is a veth into one
// namespace, where this process does to frames what the emulator would.
type wires struct {
	*place
	socket  *sock.Wire
	started time.Time
	ends    map[int]*wireEnd // by ifindex
	byLink  map[int][]*wireEnd

	mu       sync.Mutex
	rough    bool
	observe  Observer
	flying   timers.Queue[*flight]
	dataLeft int
	timer    *time.Timer
}

type wireEnd struct {
	network.Interface
	impair.Line
	link, ifindex int
	// mtu is the size of the largest packet that may land.
	mtu int
	// detour is nil unless the link was built plain.
	detour *detour
	// pending has the changes that no frame has met yet, oldest first.
	pending []timedQuality
}

type flight struct {
	from   *wireEnd
	frame  []byte
	isData bool
}

// makeWires makes the wires' namespace, if there is none yet.
func (l *Lab) makeWires() error {
	if l.wires != nil {
		return nil
	}
	made, err := newPlace(false)
	if err == nil {
		l.wires = &wires{place: made, started: time.Now(), ends: map[int]*wireEnd{}, byLink: map[int][]*wireEnd{}}
	}
	return err
}

func (l *Lab) addWire(number int) (err error) {
	if err := l.makeWires(); err != nil {
		return err
	}
	for _, end := range l.Network.Links[number].Interfaces {
		w := l.newWireEnd(number, end)
		w.ifindex, err = l.joinTo(end, l.wires.place)
		if err != nil {
			return err
		}
		l.wires.addEnd(w)
	}
	return nil
}

func (l *Lab) newWireEnd(link int, end network.Interface) *wireEnd {
	quality := withoutDefaultDelay(l.quality(link))
	newRandom := func() *rand.Rand {
		return seed.Stream(l.Seed, "link", l.Network.Nodes[end.Node].Name, network.PortName(end.Port))
	}
	line := impair.Line{Quality: quality, NewRandom: newRandom}
	return &wireEnd{Interface: end, Line: line, link: link, mtu: quality.MTU()}
}

func (w *wires) addEnd(end *wireEnd) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ends[end.ifindex] = end
	w.byLink[end.link] = append(w.byLink[end.link], end)
}

// closeDetours closes the detours' sockets, which would keep their nodes' namespaces alive.
func (w *wires) closeDetours() {
	for _, end := range w.ends {
		if end.detour != nil {
			end.detour.close()
			end.detour.sender.Close()
		}
	}
}

func (l *Lab) startWires(int) error {
	w := l.wires
	if w == nil {
		return nil
	}
	if err := w.Do(func() (err error) { w.socket, err = sock.ListenWire(); return err }); err != nil {
		w.socket = nil
		return err
	}
	w.timer = time.AfterFunc(timers.Never, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.land()
	})
	l.workers.Go(func() {
		for buffer := make([]byte, 1<<17); ; {
			frame, ifindex, age, err := w.socket.Read(buffer)
			if err == nil {
				w.carry(ifindex, frame, time.Since(w.started)-age)
			} else if !sock.Transient(err) {
				return
			}
		}
	})
	return nil
}

func (w *wires) carry(ifindex int, frame []byte, sentAt time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	from := w.ends[ifindex]
	if from == nil {
		return
	}
	from.catchUp(sentAt)
	// What is not IPv4 is most likely ARP, whose loss would only blur the rest.
	p, err := packet.Parse(frame[min(len(frame), sock.OffloadSize+packet.EthernetSize):])
	control := err == nil && p.IsControl()
	arrival, fate := from.Carry(sentAt, len(p), control, !w.rough || err != nil)
	if w.observe != nil && err == nil {
		w.observe(from.Interface, p, fate)
	}
	if fate < impair.Lost {
		f := &flight{from: from, frame: slices.Clone(frame), isData: !control}
		if w.flying.Set(f, arrival); f.isData {
			w.dataLeft++
		}
		if fate == impair.Repeated {
			w.flying.Set(new(*f), arrival+from.Detour())
		}
	}
	w.land()
}

func (w *wires) land() {
	w.flying.Fire(time.Since(w.started), func(f *flight) {
		for _, frame := range sock.FragmentFrame(f.frame, f.from.mtu, freshID) {
			w.deliver(f.from, frame)
		}
		if f.isData {
			w.dataLeft--
		}
	})
	w.timer.Reset(w.flying.Next() - time.Since(w.started))
}

func freshID() uint16 { return uint16(rand.Uint32()) }

// deliver sends a frame on to the other ends of its link. It ignores errors, since any end may be down.
func (w *wires) deliver(from *wireEnd, frame []byte) {
	if d := from.detour; d != nil {
		_ = d.sender.Send(frame, d.link.Index)
		return
	}
	for _, to := range w.byLink[from.link] {
		if to != from {
			_ = w.socket.Send(frame, to.ifindex)
		}
	}
}

// Roughen makes links lose packets and keep to their rates. Until then they only delay.
func (l *Lab) Roughen(observe Observer) {
	if w := l.wires; w != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.rough, w.observe = true, observe
	}
}

// SetTrouble says what some ends of impaired links do to control messages.
func (l *Lab) SetTrouble(ends []network.Interface, trouble network.ControlImpairment) {
	if w := l.wires; w != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		for _, end := range w.ends {
			if slices.Contains(ends, end.Interface) {
				end.ControlImpairment = trouble
			}
		}
	}
}

// OnWires says whether data is crossing an impaired link, and how many frames this process was too slow for.
func (l *Lab) OnWires() (busy bool, overflowed uint64) {
	w := l.wires
	if w == nil {
		return false, 0
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	busy, overflowed = w.socket.Backlog()
	return busy || w.dataLeft > 0, overflowed
}
