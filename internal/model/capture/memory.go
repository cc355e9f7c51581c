package capture

import (
	"bufio"
	"io"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// InMemory starts a capture that goes to a buffer. It has no file to close, so Flush finishes it.
func InMemory(into io.Writer) *Writer {
	w := &Writer{buffer: bufio.NewWriter(into)}
	w.pcap = pcapgo.NewWriterNanos(w.buffer)
	w.err = w.pcap.WriteFileHeader(longestFrame, layers.LinkTypeEthernet)
	return w
}
