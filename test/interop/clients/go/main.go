// Sends a fixed set of metrics through a real Go client: clients CLIENT NETWORK ADDRESS.
// test/interop/clients-go.test.ts holds the values that must come out.
package main

import (
	"log"
	"os"
)

var clients = map[string]func(network, address string){
	"datadog":             datadogPlain,
	"datadog-aggregating": datadogAggregating,
	"kit-dogstatsd":       kitDogstatsd,
	"kit-influxstatsd":    kitInfluxstatsd,
	"cactus-octothorpe":   cactusOctothorpe,
	"cactus-comma":        cactusComma,
	"cactus-semicolon":    cactusSemicolon,
	"go-metrics":          goMetrics,
}

func check(errs ...error) {
	for _, err := range errs {
		if err != nil {
			log.Fatal(err)
		}
	}
}

func main() {
	clients[os.Args[1]](os.Args[2], os.Args[3])
}
