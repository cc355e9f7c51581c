// Package hlalab is a lab with an RTI on each host, for the example, the benchmarks and the tests.
//
// Start at Start. process_linux.go runs the RTIs, and counts_linux.go reads the routers' counters.
package hlalab
