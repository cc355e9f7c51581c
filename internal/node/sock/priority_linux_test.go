package sock

import (
	"testing"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

func TestControlMessagesGoInAQueuesFirstBand(t *testing.T) {
	testenv.NeedRoot(t)
	s, err := ClaimIP(packet.ProtoRSVP)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	var priority int
	err = s.control(func(fd int) (err error) {
		priority, err = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PRIORITY)
		return err
	})
	if err != nil || priority != 6 {
		t.Errorf("the priority is %d, %v; want 6", priority, err)
	}
}
