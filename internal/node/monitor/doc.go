// Package monitor works out the figures that the live page and the metrics show of a router.
//
// The datapaths count packets by flow, and packets and bytes by port. A short sample of the traffic gives the rest:
// the sizes of packets, the types of PDU, and where entities are. So nothing is done while nobody watches.
//
// Start with reading.go, which is what a daemon answers. A daemon makes it with sample.go and terms.go.
// watcher.go asks for readings. meter.go, with arrivals.go, turns one after another into the Figures of figures.go.
package monitor
