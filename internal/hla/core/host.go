package core

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// CoordinatorHost is the number of the host that coordinates.
const CoordinatorHost = 1

// A Host is one machine's RTI. It is not safe for concurrent use.
type Host struct {
	id       uint32
	driver   Driver
	services serviceTable
	world    *world
	sessions map[uint32]*session

	commands commandTable
	// ownServices are those that only a command can call.
	ownServices serviceTable
	mom         hostMOM

	log   logState
	peers map[uint32]*peer
	// kept are the timestamp-ordered datagrams that other hosts may still ask for.
	kept keptDatagrams
	// savedViews are the other hosts' parts of the saves under way, by federation. Only the coordinator's host has any.
	savedViews map[uint32]map[handle]json.RawMessage
	// solicitations await the filters of the discoveries that caused them.
	solicitations []*rtiwire.Solicitation

	datagrams datagramState
	declared  declarations
	// wakeAt is when the driver will next call Wake, or zero.
	wakeAt time.Duration
	// scratch holds each response, callback or direct message while the driver copies it.
	scratch []byte
}

// NewHost returns the coordinator's host, with no federation.
func NewHost(driver Driver, grouping Grouping) *Host {
	return newHost(CoordinatorHost, driver, &world{
		Grouping:    grouping,
		Federations: map[string]*federation{},
		Hosts:       map[uint32]*hostRecord{CoordinatorHost: {}},
	})
}

// JoinHost returns any other host, from the snapshot that the coordinator's host shared.
func JoinHost(id uint32, driver Driver, snapshot []byte) (*Host, error) {
	w := &world{}
	if err := json.Unmarshal(snapshot, w); err != nil {
		return nil, fmt.Errorf("the state of the federations is damaged: %w", err)
	}
	return newHost(id, driver, w), nil
}

func newHost(id uint32, driver Driver, w *world) *Host {
	w.index()
	h := &Host{
		id:          id,
		driver:      driver,
		services:    allServices(),
		commands:    allCommands(),
		ownServices: servicesForCommands(),
		world:       w,
		sessions:    map[uint32]*session{},
		peers:       map[uint32]*peer{},
		savedViews:  map[uint32]map[handle]json.RawMessage{},
	}
	h.log.settled = w.Applied
	return h
}

// Addresses gives where each host takes links from later ones.
func (h *Host) Addresses() map[uint32]string {
	addresses := map[uint32]string{}
	for id, record := range h.world.Hosts {
		addresses[id] = record.Address
	}
	return addresses
}

// Snapshot is the replicated state. It is the same on all hosts that have applied the same entries.
func (h *Host) Snapshot() []byte {
	encoded, _ := json.Marshal(h.world) // The state has nothing that JSON cannot hold.
	return encoded
}

// Wake does what was waiting for a time.
func (h *Host) Wake() {
	h.wakeAt = 0
	h.catchUp()
	h.releaseFirstAnswers()
	h.updatePeriodically()
	h.doChores()
}

// wakeBy makes sure of a call of Wake no later than a time.
func (h *Host) wakeBy(at time.Duration) {
	if h.wakeAt == 0 || at < h.wakeAt {
		h.wakeAt = at
		h.driver.WakeAt(at)
	}
}

func (h *Host) coordinates() bool { return h.id == CoordinatorHost }

func (h *Host) isHere(member *federate) bool { return member != nil && member.Host == h.id }
