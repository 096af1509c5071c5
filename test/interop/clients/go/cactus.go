package main

import (
	"time"

	"github.com/cactus/go-statsd-client/v5/statsd"
)

func cactusOctothorpe(_, address string) { cactus(address, statsd.SuffixOctothorpe) }
func cactusComma(_, address string)      { cactus(address, statsd.InfixComma) }
func cactusSemicolon(_, address string)  { cactus(address, statsd.InfixSemicolon) }

func cactus(address string, format statsd.TagFormat) {
	client, err := statsd.NewClientWithConfig(&statsd.ClientConfig{
		Address: address, Prefix: "shop", TagFormat: format, UseBuffered: true,
	})
	check(err)
	// A sampler that keeps everything makes the sampled total exact.
	client.(*statsd.Client).SetSamplerFunc(func(float32) bool { return true })

	tags := []statsd.Tag{{"env", "prod"}, {"region", "eu"}}
	check(
		client.Inc("orders", 10, 1, tags...),
		client.Inc("orders", 5, 0.25, tags...),
		client.Dec("orders", 3, 1, tags...),
		client.Gauge("depth", 500, 1, tags...),
		client.GaugeDelta("depth", 2, 1, tags...),
		client.GaugeDelta("depth", -1, 1, tags...),
		client.Timing("latency", 20, 1, tags...),
		client.TimingDuration("latency", 1500*time.Microsecond, 1, tags...),
		client.Set("users", "ann", 1, tags...),
		client.SetInt("users", 7, 1, tags...),
		client.Set("users", "ann", 1, tags...),
		client.Close(),
	)
}
