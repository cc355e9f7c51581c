package faultsim

import (
	"fmt"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/harness/audit"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/report"
)

// largestWholePayload is the largest UDP payload that no link of a random scenario fragments.
const largestWholePayload = smallestMTU - 28

func (o *Outcome) violatef(format string, args ...any) {
	o.Violations = append(o.Violations, fmt.Sprintf(format, args...))
}

// check fills in both accounts of a run, and a sentence for each invariant that either of them shows to be broken.
func (o *Outcome) check(s *scenario.Scenario, result *report.Report, captures [][]byte) {
	o.Report = result
	account, err := audit.Run(s, captures)
	if err != nil {
		o.violatef("%v", err)
		return
	}
	o.Audit = account
	if count := result.Totals.ControlOverMTU; count > 0 {
		o.violatef("%d control messages were larger than a link's MTU", count)
	}
	for row := range result.Receivers {
		o.checkCauses(row)
		o.checkAgreement(row)
		o.checkRecovery(s, row)
	}
	if account.Looped > 0 {
		o.violatef("by the captures, %d datagrams went round a loop", account.Looped)
	}
	for _, router := range result.Routers {
		if drops := router.Drops; drops.Malformed+drops.TTL > 0 {
			o.violatef("%s: dropped %d malformed packets, and %d that went round a loop",
				router.Name, drops.Malformed, drops.TTL)
		}
	}
}

// checkCauses checks that each account explains all of a receiver's misses.
func (o *Outcome) checkCauses(row int) {
	r := &o.Report.Receivers[row]
	if r.MissedBy.Unexplained > 0 {
		o.violatef("%s: %d misses are unexplained", r.Host, r.MissedBy.Unexplained)
	}
	audited := &o.Audit.Receivers[row]
	if count := audited.MissedBy[audit.Unexplained]; count > 0 {
		o.violatef("%s: the captures show no reason for %d misses: %s", r.Host, count, audited.FirstUnexplained)
	}
}

// checkAgreement checks that the two accounts have the same counts for a receiver.
func (o *Outcome) checkAgreement(row int) {
	r := &o.Report.Receivers[row]
	audited := &o.Audit.Receivers[row]
	if r.Delivered != r.Wanted-r.Missed+r.Unwanted {
		o.violatef("%s: the counts do not add up", r.Host)
	}
	compare := func(name string, count int, bounds audit.Range) {
		if !bounds.Holds(count) {
			o.violatef("%s: the ledger has %d %s, and the captures %d to %d",
				r.Host, count, name, bounds.Least, bounds.Most)
		}
	}
	compare("wanted", r.Wanted, audit.Range{Least: audited.Wanted, Most: audited.Wanted})
	compare("delivered", r.Delivered, audited.Delivered)
	compare("missed", r.Missed, audited.Missed)
	compare("duplicates", r.Duplicates, audited.Duplicates)
}

// checkRecovery checks that a receiver's deliveries became exact in time. They never do while a link loses data.
func (o *Outcome) checkRecovery(s *scenario.Scenario, row int) {
	if slices.ContainsFunc(s.Network.Links, func(link network.Link) bool { return link.Loss > 0 }) {
		return
	}
	r := &o.Report.Receivers[row]
	audited := &o.Audit.Receivers[row]
	deadline := exactAt(s).Seconds()
	if r.LastMiss > deadline && audited.MissedBy[audit.LostReport] == 0 {
		o.violatef("%s: still missed at %.3f s", r.Host, r.LastMiss)
	}
	// PIM's asserts are set off by data. So those that lapsed while a sender paused are held again when it resumes.
	assertsEnd := lastSenderStart(s, s.Receivers[row].Space) + audit.Recovery
	lastDuplicate := max(r.LastDuplicate, audited.LastDuplicate.Seconds())
	if lastDuplicate > max(deadline, assertsEnd.Seconds()) {
		o.violatef("%s: still got duplicates at %.3f s", r.Host, lastDuplicate)
	}
	if r.LastUnwanted > deadline && filtersExactlyFor(s, &s.Receivers[row]) {
		o.violatef("%s: still got unwanted datagrams at %.3f s", r.Host, r.LastUnwanted)
	}
}

// exactAt returns the time from which every delivery must be exact again.
func exactAt(s *scenario.Scenario) time.Duration {
	at := audit.Recovery
	for i := range s.Faults {
		fault := &s.Faults[i]
		recovery := audit.RecoveryFrom(s.Network, fault)
		if fault.Kind == scenario.Control {
			recovery = audit.SlowRecovery
		}
		at = max(at, fault.At+recovery)
	}
	for _, receiver := range s.Receivers {
		at = max(at, receiver.Interests[len(receiver.Interests)-1].At+audit.Recovery)
	}
	return at
}

// lastSenderStart returns when the last of a space's senders sent its first datagram.
func lastSenderStart(s *scenario.Scenario, space int) (last time.Duration) {
	started := make([]bool, len(s.Senders))
	for _, send := range s.Sends {
		if !started[send.Sender] && s.Senders[send.Sender].Space == space {
			last = send.At
		}
		started[send.Sender] = true
	}
	return last
}

// filtersExactlyFor reports whether a receiver should get nothing unwanted.
// A host also gets what others on its LAN want, all that a plain router has for it, and all that is in fragments.
func filtersExactlyFor(s *scenario.Scenario, receiver *scenario.Receiver) bool {
	onLink := s.Network.Links[s.Network.HostLink(receiver.Host)].Interfaces
	isRouter := func(iface network.Interface) bool { return s.Network.Nodes[iface.Node].Role == network.Router }
	mayFragment := func(send scenario.Send) bool {
		return send.Size() > largestWholePayload && s.Senders[send.Sender].Space == receiver.Space
	}
	hasOwnRouter := len(onLink) == 2 && slices.ContainsFunc(onLink, isRouter)
	return s.Signals() && hasOwnRouter && !slices.ContainsFunc(s.Sends, mayFragment)
}
