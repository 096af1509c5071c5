// The benchmark's Collector. It holds only what is measured, so that unused components cost it no memory.
package main

import (
	"github.com/open-telemetry/opentelemetry-collector-contrib/receiver/statsdreceiver"
	"go.opentelemetry.io/collector/exporter/otlphttpexporter"
	"go.opentelemetry.io/collector/otelcol"

	"otel-statsd.test/collector/run"
)

func main() {
	run.Collector(otelcol.Factories{
		Receivers: run.ByType(statsdreceiver.NewFactory()),
		Exporters: run.ByType(otlphttpexporter.NewFactory()),
	})
}
