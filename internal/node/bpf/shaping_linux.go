package bpf

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// SetShaping implements Datapath, for both the kernel and the Go forwarder, which keep one account of the link.
// The port's bit is set last, so that the kernel sheds only once the parameters are written.
func (k *Kernel) SetShaping(port int, shaping *datapath.Shaping) {
	shedder := &k.shared.Shedders[port]
	k.slow.SetSharedShaping(port, shaping, (*datapath.Account)(unsafe.Pointer(&shedder.Account)), kernelClock())
	word := &k.shared.Shaped[port/64]
	bit := uint64(1) << (port % 64)
	if shaping == nil {
		atomic.AndUint64(word, ^bit)
		return
	}
	*(*datapath.Shaping)(unsafe.Pointer(&shedder.Shaping)) = *shaping
	atomic.OrUint64(word, bit)
}

// withdrawAccounts stops the Go forwarder from using the kernel's memory.
func (k *Kernel) withdrawAccounts() {
	for port := range len(k.shared.Shedders) {
		k.slow.SetSharedShaping(port, nil, nil, nil)
	}
}

// kernelClock returns the clock of bpf_ktime_get_ns. That is the monotonic one, less a time namespace's offset.
func kernelClock() func() time.Duration {
	var seconds, nanoseconds time.Duration
	// A kernel with no time namespaces has no such file, and no offset.
	offsets, _ := os.ReadFile("/proc/self/timens_offsets")
	_, _ = fmt.Sscanf(string(offsets), "monotonic %d %d", &seconds, &nanoseconds)
	monotonic := readMonotonicClock()
	return func() time.Duration { return monotonic() - seconds*time.Second - nanoseconds }
}

// readMonotonicClock returns CLOCK_MONOTONIC without a system call for each reading. Go's own times count from
// the start of the process, so this finds the difference, from the try that was least delayed.
func readMonotonicClock() func() time.Duration {
	const tries = 4
	start := time.Now()
	var atStart time.Duration
	for range tries {
		var now unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // Linux always has this clock.
		atStart = max(atStart, time.Duration(now.Nano())-time.Since(start))
	}
	return func() time.Duration { return atStart + time.Since(start) }
}
