package bench

import (
	"context"
	"fmt"
	"strings"
)

// levelCases are those of Huang, Estrin and Heidemann's figures 3 and 4: each level of detail, as the network grows.
func (w *workshop) levelCases(ctx context.Context) (cases [][]EmuRow) {
	const hosts, members = 100, 30
	groups := shrink(30, 1)
	// The paper gives no rate or duration. The senders start once the dense level has settled.
	sending := fmt.Sprintf("rate: 10, duration: %ds", shrink(30, 1))
	for _, routers := range []int{100, 300, 500} {
		text := groupsOn(stubNetwork(shrink(routers, 100), hosts), hosts, groups, 1, members, sending)
		text = strings.Replace(text, "generate: {speed", "start: 3s, generate: {speed", 1)
		var rows []EmuRow
		for _, level := range []string{"session", "centralized", "dense"} {
			subject := fmt.Sprintf("%s, %d routers", level, routers)
			rows = append(rows, w.ours(ctx, subject, text, "--set", "routing="+level))
		}
		cases = append(cases, rows)
	}
	return cases
}
