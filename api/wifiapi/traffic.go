package wifiapi

import "github.com/rubus-os/rubus/pkg/channel"

// Traffic is what the radio has carried in one second.
type Traffic struct {
	Received        int64 `json:"received"`
	Sent            int64 `json:"sent"`
	ReceivedPackets int64 `json:"received_packets"`
	SentPackets     int64 `json:"sent_packets"`
}

// TrafficChannel pushes the radio's traffic each second in which there is some,
// and once when it stops. It is measured only while somebody is connected.
var TrafficChannel = channel.Protocol[struct{}, struct{}, Traffic]{Name: "io.rubus.WifiTraffic", Permission: "network-state"}
