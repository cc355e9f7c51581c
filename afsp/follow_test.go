package afsp_test

import (
	"strings"
	"testing"

	"github.com/activerouter/activerouter/afsp"
)

func TestADaemonThatCannotFollowIsSaidToBeTooOld(t *testing.T) {
	daemon := startStandIn()
	defer daemon.stop()
	daemon.restart(`{"error":"this daemon has no operation \"follow\""}`)
	options := afsp.Options{Socket: daemon.socket, Follow: "local"}
	_, err := afsp.Subscribe(t.Context(), "air", "x < $x", options)
	if err == nil || !strings.Contains(err.Error(), "too old to follow") {
		t.Error(err)
	}
}
