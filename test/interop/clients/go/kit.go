package main

import (
	"io"
	"net"

	"github.com/go-kit/kit/metrics"
	"github.com/go-kit/kit/metrics/dogstatsd"
	"github.com/go-kit/kit/metrics/influxstatsd"
	"github.com/go-kit/log"
)

func kitDogstatsd(network, address string) {
	client := dogstatsd.New("shop.", log.NewNopLogger(), "env", "prod")
	kitRecord(client.NewCounter("orders", 1), client.NewGauge("depth"), client.NewTiming("latency", 1), client.NewHistogram("size", 1))
	kitSend(client, network, address)
}

func kitInfluxstatsd(network, address string) {
	client := influxstatsd.New("shop.", log.NewNopLogger(), "env", "prod")
	kitRecord(client.NewCounter("orders", 1), client.NewGauge("depth"), client.NewTiming("latency", 1), client.NewHistogram("size", 1))
	kitSend(client, network, address)
}

func kitRecord(orders metrics.Counter, depth metrics.Gauge, latency, size metrics.Histogram) {
	orders.With("region", "eu").Add(3)
	orders.With("region", "eu").Add(4)
	orders.With("region", "us").Add(0.5)
	depth.Set(10)
	depth.Add(-2.5)
	latency.Observe(12.5)
	latency.Observe(37.5)
	size.Observe(512)
}

// kitSend does what one tick of the client's SendLoop does.
func kitSend(client io.WriterTo, network, address string) {
	conn, err := net.Dial(network, address)
	check(err)
	_, err = client.WriteTo(conn)
	check(err, conn.Close())
}
