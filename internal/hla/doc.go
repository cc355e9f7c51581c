// Package hla is the RTI, with its protocol for federates and its object models.
//
// It may import files, match, proto, model and node.
package hla

//go:generate go run ./generate
