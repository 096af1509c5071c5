package main

import (
	"time"

	"github.com/DataDog/datadog-go/v5/statsd"
)

var datadogSchemes = map[string]string{"udp": "", "unixgram": "unixgram://", "unix": "unixstream://"}

func datadogPlain(network, address string) {
	datadog(network, address, statsd.WithoutClientSideAggregation())
}

// The client sums counters, keeps a gauge's last value, and packs a timer's values into one line.
func datadogAggregating(network, address string) {
	datadog(network, address, statsd.WithExtendedClientSideAggregation(), statsd.WithAggregationInterval(time.Hour))
}

func datadog(network, address string, aggregation ...statsd.Option) {
	client, err := statsd.New(datadogSchemes[network]+address, append(aggregation,
		statsd.WithNamespace("shop."),
		statsd.WithTags([]string{"env:prod"}),
		statsd.WithContainerID("abc123"),
		statsd.WithWriteTimeout(time.Minute),
		statsd.WithoutTelemetry(),
	)...)
	check(err)

	tags := []string{"url:http://shop:8080/cart", "canary"}
	for i := 1; i <= 200; i++ {
		check(client.Incr("orders", tags, 1), client.Timing("latency", time.Duration(i)*250*time.Microsecond, nil, 1))
	}
	check(
		client.Count("orders", 50, tags, 1),
		client.Decr("orders", tags, 1),
		client.Gauge("temperature", 7, nil, 1),
		client.Gauge("temperature", -2.5, nil, 1),
		client.Histogram("size", 10, nil, 1),
		client.Histogram("size", 30, nil, 1),
		client.Distribution("price", 0.5, nil, 1),
		client.Distribution("price", 1e6, nil, 1),
		client.Set("users", "ann", nil, 1),
		client.Set("users", "zoë", nil, 1),
		client.Set("users", "ann", nil, 1),
		client.GaugeWithTimestamp("backfill", 42, nil, 1, time.Unix(1_700_000_000, 0)),
		client.Event(&statsd.Event{
			Title: "Déployé | v2", Text: "first line\nsecond | line", AlertType: statsd.Error, SourceTypeName: "ci",
		}),
		client.ServiceCheck(&statsd.ServiceCheck{Name: "db.up", Status: statsd.Critical, Message: "no | answer\nm: none"}),
		client.Close(),
	)
}
