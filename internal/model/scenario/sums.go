package scenario

import (
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

const (
	gigabyte = 1 << 30
	// maxSourceMemory bounds what is kept of files, and of generated entities.
	maxSourceMemory int64 = 12 * gigabyte
	// maxFilterMemory bounds the texts and terms of filters.
	maxFilterMemory int64 = 4 * gigabyte
)

// sums adds up what the limits bound, over all the senders and receivers of a scenario.
// Each method fails at the value that takes its sum past the limit.
type sums struct {
	datagrams    int
	payloadBytes int64
	sourceMemory int64
	filterMemory int64
}

func (s *sums) addTraffic(at yamlin.Value, datagrams int, payloadBytes int64) {
	s.datagrams += datagrams
	s.payloadBytes += payloadBytes
	if s.datagrams > traffic.MaxDatagrams || s.payloadBytes > traffic.MaxBytes {
		failTraffic(at)
	}
}

func failTraffic(at yamlin.Value) {
	at.Fail("the traffic is over the limit of %d datagrams or %d GB, for all senders together; send less",
		traffic.MaxDatagrams, traffic.MaxBytes/gigabyte)
}

func (s *sums) addSourceMemory(at yamlin.Value, bytes int64) {
	s.sourceMemory += bytes
	if s.sourceMemory > maxSourceMemory {
		at.Fail("the senders' files and entities are over the limit of %d GB of memory; "+
			"use shorter files, fewer entities or fewer senders", maxSourceMemory/gigabyte)
	}
}

// addFilters counts some filters that are each about as large as one.
func (s *sums) addFilters(at yamlin.Value, like *Filter, count int) {
	bytes := len(like.Text)
	for _, term := range like.Terms {
		bytes += len(term)
	}
	s.filterMemory += int64(bytes) * int64(count)
	if s.filterMemory > maxFilterMemory {
		at.Fail("the filters are over the limit of %d GB, for all receivers together; use fewer, or shorter ones",
			maxFilterMemory/gigabyte)
	}
}
