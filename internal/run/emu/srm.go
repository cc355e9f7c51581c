package emu

import (
	"time"

	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/srm"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

// maxRepairSize is as much of a datagram as a repair carries, so that it is one packet.
const maxRepairSize = 1400

// sessions are the spaces that run SRM.
type sessions struct {
	// members holds this worker's members, by row.
	members map[int]*member
	// senders holds the same members, by host and space.
	senders map[[2]int]*member
	// lacking counts the datagrams that the members have yet to get.
	lacking int
}

// A session is what the members of one space share.
type session struct {
	space int
	// sends lists the ids of each member's datagrams.
	sends [][]int
	// names holds the SRM name of each datagram, by its Serial.
	names []srm.Name
}

type member struct {
	*srm.Member
	*session
	row    int
	host   int32
	wakeAt time.Duration
}

func (e *emulation) startSessions() {
	for index, space := range e.Spaces {
		if space.SRM == nil {
			continue
		}
		s := &session{space: index}
		numbers := map[int]int{} // by host
		var rows []int
		for row, r := range e.Receivers {
			if r.Space == index {
				numbers[r.Host] = len(rows)
				rows = append(rows, row)
				s.sends = append(s.sends, nil)
			}
		}
		for id, send := range e.Sends {
			if sender := e.Senders[send.Sender]; sender.Space == index {
				source := numbers[sender.Host]
				s.names = append(s.names, srm.Name{Source: source, Sequence: len(s.sends[source])})
				s.sends[source] = append(s.sends[source], id)
			}
		}
		for number, row := range rows {
			e.addMember(s, number, row)
		}
	}
}

func (e *emulation) addMember(s *session, number, row int) {
	host := e.Receivers[row].Host
	space := &e.Spaces[s.space]
	if !e.owns(host) {
		return
	}
	if e.sessions.members == nil {
		e.sessions.members = map[int]*member{}
		e.sessions.senders = map[[2]int]*member{}
	}
	random := seed.Stream(e.Seed, "srm", space.Name, e.Network.Nodes[host].Name)
	m := &member{
		Member:  srm.New(e.now, *space.SRM, number, len(s.sends), random),
		session: s,
		row:     row,
		host:    int32(host),
		wakeAt:  timers.Never,
	}
	e.sessions.members[row] = m
	e.sessions.senders[[2]int{host, s.space}] = m
	e.sessions.lacking += len(s.names) - len(s.sends[number])
	e.resetTimer(m)
}

// resetTimer sets a member's timer, if its next deadline has come nearer.
func (e *emulation) resetTimer(m *member) {
	if next := m.Next(); next < m.wakeAt {
		m.wakeAt = next
		e.post(m.host, memberWake, event{at: next, node: m.host, detail: int32(m.row), send: control}, parcel{})
	}
}

func (e *emulation) noteSent(id int) {
	sender := &e.Senders[e.Sends[id].Sender]
	if m := e.sessions.senders[[2]int{sender.Host, sender.Space}]; m != nil {
		m.Data(e.now, m.names[e.Sends[id].Serial])
	}
}

// arrive gives a host a datagram or a note, now.
func (e *emulation) arrive(row, space int, send int32, payload []byte) {
	m := e.sessions.members[row]
	if m == nil {
		e.ledger.Arrived(row, int(send), space, e.now-e.zero)
		return
	}
	var name srm.Name
	var isNew bool
	if send == note {
		name, isNew = m.Receive(e.now, payload)
	} else {
		name = m.names[e.Sends[send].Serial]
		isNew = m.Data(e.now, name)
	}
	if isNew {
		e.sessions.lacking--
		e.ledger.Arrived(row, m.sends[name.Source][name.Sequence], space, e.now-e.zero)
	}
	e.resetTimer(m)
}

func (e *emulation) handleMember(next event, p parcel) {
	m := e.sessions.members[int(next.detail)]
	if next.kind() == memberArrival {
		e.arrive(m.row, m.space, next.send, p.packet)
		return
	}
	if next.at != m.wakeAt {
		return
	}
	for _, message := range m.Advance(e.now) {
		switch recovery := e.ledger.Recovery(m.space); message.Kind {
		case srm.Request:
			recovery.Requests[m.sends[message.Name.Source][message.Name.Sequence]]++
		case srm.Repair:
			id := m.sends[message.Name.Source][message.Name.Sequence]
			recovery.Repairs[id]++
			payload := e.Sends[id].Payload()
			message.Bytes = append(message.Bytes, payload[:min(len(payload), maxRepairSize)]...)
		default:
		}
		e.level.multicast(int(m.host), m.space, note, message.Bytes)
	}
	m.wakeAt = timers.Never
	e.resetTimer(m)
}

func (e *emulation) finishSessions() {
	for _, m := range e.sessions.members {
		r := e.ledger.Recovery(m.space)
		r.Losses += m.Losses
		r.Recovered += m.Recovered
		r.Delay += m.Delay
	}
}
