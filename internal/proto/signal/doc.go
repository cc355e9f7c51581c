// Package signal is the state machine of AFSP, the protocol that carries receivers' filters toward senders.
// [Host] is the part for an end system, and [Router] the part for an active router. Neither has sockets,
// goroutines or a clock: messages and the time go in; messages, table changes and the next deadline come out.
//
// docs/afsp.md specifies the protocol. It is RSVP (RFC 2205), with reliable delivery and summary refresh
// (RFC 2961), integrity (RFC 2747), Hello (RFC 3209) and Notify (RFC 3473). docs/rfcs.md lists the differences.
//
// # Words
//
// A session is a group and a UDP port. A term is a box, a program and a priority, and a filter is a set of terms.
// A request is a filter that one node holds at a peer upstream, that is, toward the senders. An open port gets
// every datagram, and a filtered port only those that match a request on it. A plain router does not speak AFSP.
//
// # The way of a filter change
//
// Most calls only record what has changed, and mark a session dirty. Flush then does the work for all of it.
// Read the files in this order:
//
//  1. Host. In host_subscription.go, [Host.Change] replaces a program's terms. In host.go, [Host.Flush] merges
//     all the programs' filters and sends the difference in a Resv, with the code of steps 4 and 7.
//  2. Transport. transport.go carries messages between peers (peer.go). stream_send.go numbers and repeats the Resv.
//     At the router, router_receive.go takes it in, and stream_receive.go acknowledges it and delivers it in order.
//  3. Downstream request. In downstream_request.go, receiveResv finds the peer's request. In downstream_terms.go,
//     changeFilter checks each term, and adds it to the request and to the unpublished table.
//     If a check fails, refusal.go sends a ResvErr and leaves the port open.
//  4. Merge. In merge_input.go, propagateAdd passes each term on to the merge of every upstream request that
//     includes it. Filters are merged in merge.go, and merge_cover.go finds the terms that others cover.
//  5. Plan. In flush.go, flushSession drives all the steps from here on. If more than terms have changed,
//     planSession in plan.go works out each sender's ports, and the requests to hold upstream.
//     open_port.go decides whether a port may be filtered.
//  6. Table. table.go publishes the new boxes to the datapath, rules.go installs each sender's rule,
//     and only then are the old boxes removed.
//  7. Upstream request. In upstream_request.go, reconcileRequests matches the requests held to those desired.
//     In upstream_send.go, sendChanges queues what has changed in each merge. Those messages leave when Flush
//     ends, and the next router starts at step 2.
//  8. Confirmation. In confirm.go, sendConfirmations sends a ResvConf downstream once every upstream request has
//     had its own. Back at the host, that completes the program's Change.
//
// # The other files
//
//   - A router's state: router.go, session.go, route.go (what multicast routing says), settings.go,
//     and view.go (what an operator sees).
//   - Neighbours and keys: hello.go, vpn_port.go, silence.go, outage.go, integrity.go, path_copies.go and quota.go.
//   - Links: addresses.go (who is on one), mtu.go (how large a message may be) and upstream_fit.go.
//   - Senders: path.go and path_send.go on a router, and host_path.go on a host.
//   - Requests from the router's config: static.go. Its list of groups: groups.go.
//   - Too many boxes: aggregate.go covers many terms with few. budget.go uses it to keep upstream requests small,
//     guided by traffic_sampler.go, and overflow.go uses it when the table is full.
//   - Filters that move: margin.go and margin_shape.go. Many senders: plan_cache.go.
//   - Nodes that differ: basic_peer.go (a peer that knows less) and mixed_layouts.go (requests that classify less).
//   - Priorities on a slow link: priority.go.
//   - Cooperative filtering: response.go, response_send.go and response_receive.go pass on what upstream has
//     tested, reduced_table.go leaves those tests out, and region_guard.go holds a sender to its region.
package signal
