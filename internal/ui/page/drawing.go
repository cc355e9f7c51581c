package page

import (
	"cmp"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/layout"
)

// A drawing is one run, for the script.
type drawing struct {
	Nodes []node `json:"nodes"`
	// Links go by the number of the end that sends.
	Links     []link            `json:"links"`
	Spaces    []*spacePlot      `json:"spaces"`
	Receivers []report.Receiver `json:"receivers"`
	// Simplified says where simplified filters come from.
	Simplified string   `json:"simplified"`
	Notes      []string `json:"notes"`
}

// A node may also be a LAN.
type node struct {
	Name   string  `json:"name"`
	Kind   string  `json:"kind"`
	X      float32 `json:"x"`
	Y      float32 `json:"y"`
	Missed bool    `json:"missed,omitempty"`
}

type link struct {
	From    int    `json:"from"`
	To      int    `json:"to"`
	Packets uint64 `json:"packets"`
	Bytes   uint64 `json:"bytes"`
	// Plain is the bytes with no filters, if known.
	Plain *uint64 `json:"plain"`
	Views []view  `json:"views,omitempty"`
	// LeftOut says that it has a view for which there was no room.
	LeftOut bool `json:"left_out,omitempty"`
}

func draw(s *scenario.Scenario, outcome play.Outcome, plain *report.Report, views int) *drawing {
	r := outcome.Report
	d := &drawing{Nodes: []node{}, Links: []link{}, Receivers: r.Receivers, Notes: slices.Clone(s.Notes)}
	d.Notes = append(d.Notes, report.Warnings(r)...)
	if len(d.Receivers) > mostReceivers {
		d.Receivers = slices.SortedStableFunc(slices.Values(d.Receivers), func(a, b report.Receiver) int {
			return cmp.Or(b.Missed-a.Missed, b.Unwanted-a.Unwanted)
		})[:mostReceivers]
		d.Notes = append(d.Notes, fmt.Sprintf("the table has the %d receivers that fared worst, of %d; a .csv report has them all", mostReceivers, len(r.Receivers)))
	}
	switch {
	case len(s.Network.Nodes) > mostNodes:
		d.Notes = append(d.Notes, fmt.Sprintf("the network is not drawn: its %d nodes are over the limit of %d", len(s.Network.Nodes), mostNodes))
	case len(r.Links) == 0:
		d.Notes = append(d.Notes, "the network is not drawn, since the report has totals only")
	default:
		d.addNetwork(s, r, plain)
		d.addFilters(s, outcome.Detail, views)
	}
	return d
}

func (d *drawing) addNetwork(s *scenario.Scenario, r, plain *report.Report) {
	n, lans := s.Network, map[int]int{}
	for index, own := range n.Nodes {
		d.Nodes = append(d.Nodes, node{Name: own.Name, Kind: [...]string{"host", "router", "plain"}[n.Nodes[index].Role]})
	}
	for _, sender := range s.Senders {
		d.Nodes[sender.Host].Kind = "sender"
	}
	for row, receiver := range s.Receivers {
		d.Nodes[receiver.Host].Missed = d.Nodes[receiver.Host].Missed || r.Receivers[row].Missed > 0
	}
	for number, end := range n.Interfaces {
		on, l := n.LinkAt(end), link{From: end.Node, Packets: r.Links[number].Packets, Bytes: r.Links[number].Bytes}
		if l.To = on.Interfaces[0].Node + on.Interfaces[1].Node - end.Node; len(on.Interfaces) > 2 {
			if end == on.Interfaces[0] {
				lans[n.Port(end).Link], d.Nodes = len(d.Nodes), append(d.Nodes, node{Name: on.Name, Kind: "lan"})
			}
			l.To = lans[n.Port(end).Link]
		}
		if plain != nil && len(plain.Links) == len(r.Links) {
			l.Plain = &plain.Links[number].Bytes
		}
		d.Links = append(d.Links, l)
	}
	d.place(s)
}

func (d *drawing) place(s *scenario.Scenario) {
	graph, latitudes, onEarth := make([]layout.Vertex, len(d.Nodes)), 0.0, 0.0
	for _, l := range d.Links {
		if graph[l.From].Edges = append(graph[l.From].Edges, int32(l.To)); d.Nodes[l.To].Kind == "lan" {
			graph[l.To].Edges, graph[l.To].Minor = append(graph[l.To].Edges, int32(l.From)), true
		}
	}
	for index, n := range s.Network.Nodes {
		graph[index].Minor = n.Role == network.Host
	}
	for _, p := range s.Places {
		if p.OnEarth {
			latitudes, onEarth = latitudes+p.Y, onEarth+1
		}
	}
	// A degree of longitude is shorter away from the equator.
	squeeze := math.Cos(latitudes / max(1, onEarth) * math.Pi / 180)
	for index, p := range s.Places {
		graph[index].At, graph[index].Placed = layout.Point{X: p.X * squeeze, Y: p.Y}, p.Known
	}
	places := layout.Places(graph)
	for index, p := range places {
		d.Nodes[index].X, d.Nodes[index].Y = float32(p.X), float32(p.Y)
	}
}

func pack(d *drawing) string {
	var text strings.Builder
	encoder := base64.NewEncoder(base64.StdEncoding, &text)
	packer := gzip.NewWriter(encoder)
	// Every number is finite, and a builder takes anything.
	_, _, _ = json.NewEncoder(packer).Encode(d), packer.Close(), encoder.Close()
	return text.String()
}
