package main

import (
	"io"
	"os"

	"github.com/hashicorp/go-metrics"
)

// goMetrics uses the statsd sink for UDP and the statsite sink for TCP. Both send from a timer and lose what they hold
// when they are shut down, so it runs until its input is closed.
func goMetrics(network, address string) {
	sink, err := metrics.NewMetricSinkFromURL(map[string]string{"udp": "statsd", "tcp": "statsite"}[network] + "://" + address)
	check(err)
	config := metrics.DefaultConfig("consul")
	config.EnableHostname = false
	config.EnableRuntimeMetrics = false
	client, err := metrics.New(config, sink)
	check(err)

	for request := 1; request <= 100; request++ {
		client.IncrCounter([]string{"rpc", "request"}, 1)
		client.AddSample([]string{"rpc", "time"}, float32(request))
	}
	client.IncrCounterWithLabels([]string{"cost"}, 0.25, []metrics.Label{{Name: "dc", Value: "eu"}})
	client.SetGauge([]string{"drift"}, 5)
	client.SetGauge([]string{"drift"}, -2.5)
	client.EmitKey([]string{"raft", "term"}, 6)
	client.EmitKey([]string{"raft", "term"}, 7)
	_, err = io.Copy(io.Discard, os.Stdin)
	check(err)
}
