// Package record finds the records in a payload, and reads their fields as the keys that a tree is searched for.
// A record is what one filter test applies to: the whole payload or, in DIS, each Entity State or each PDU.
//
// A payload goes through these files:
//
//   - layout.go splits off a record (Layout.Next), and reads its fields into a search (Layout.Start). Start there.
//   - dis.go does the splitting for Entity States. walk.go does it for every PDU, and in a first fragment.
//   - pdus.go says where each type of PDU has its fields. reading.go reads them, and derives those of the ground.
//   - tree.go keeps the stand-ins that a record with no position is searched for.
//   - batch.go reads the records of many payloads together.
//
// Nothing is dropped here. If a record is unreadable, package datapath forwards its datagram unclassified.
// record.h, dis.h and pdu.h in internal/node/bpf do the same work in the kernel.
package record
