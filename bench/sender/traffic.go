package main

import (
	"math/rand/v2"
	"strconv"
)

// Up to this many series each have a name of their own, so a server that ignores tags holds as many as the others.
const names = 10_000

// Of every ten series, five are counters, two are gauges and three are timers.
var leaves = [10]string{
	"requests_get", "requests_put", "requests_post", "requests_head", "requests_patch",
	"queue_depth", "pool_size",
	"latency_db", "latency_cache", "latency_total",
}

const firstGauge, firstTimer = 5, 7

type counts struct {
	Messages int `json:"messages"`
	Lines    int `json:"lines"`
	Counters int `json:"counters"`
	Timers   int `json:"timers"`
}

// traffic visits every series once per pass, in a new order each time, so no server gains from sequential memory.
type traffic struct {
	order     []int32
	position  int
	random    *rand.Rand
	increment int
	own       string
	sent      counts
}

func newTraffic(series int, own string) *traffic {
	order := make([]int32, series)
	for i := range order {
		order[i] = int32(i)
	}
	return &traffic{order: order, own: own, random: rand.New(rand.NewPCG(8125, 8125))}
}

func (t *traffic) nextSeries() int {
	here := t.position
	other := here + t.random.IntN(len(t.order)-here)
	t.order[here], t.order[other] = t.order[other], t.order[here]
	t.position = (here + 1) % len(t.order)
	return int(t.order[here])
}

func appendInt(b []byte, prefix string, n int) []byte {
	return strconv.AppendInt(append(b, prefix...), int64(n), 10)
}

// appendLine adds a line such as "shop.svc12.latency_db:37.204|ms|#env:prod,region:eu-west-1,host:web-0".
func (t *traffic) appendLine(b []byte) []byte {
	series := t.nextSeries()
	leaf := series % len(leaves)
	name, host := series%names, series/names
	switch t.own {
	case "tags":
		host = series
	case "name":
		name, host = series, 0
	}
	b = appendInt(b, "shop.svc", name/len(leaves))
	b = append(append(b, '.'), leaves[leaf]...)
	switch {
	case leaf < firstGauge:
		b = append(appendInt(b, ":", t.increment), "|c"...)
		t.sent.Counters++
	case leaf < firstTimer:
		b = append(appendInt(b, ":", t.random.IntN(1000)), "|g"...)
	default:
		// From 1 to 513 ms, with more small values than large ones.
		micros := 1000 + t.random.IntN(4000<<t.random.IntN(8))
		b = appendInt(b, ":", micros/1000)
		b = append(b, '.', byte('0'+micros/100%10), byte('0'+micros/10%10), byte('0'+micros%10))
		b = append(b, "|ms"...)
		t.sent.Timers++
	}
	t.sent.Lines++
	return appendInt(b, "|#env:prod,region:eu-west-1,host:web-", host)
}

func (t *traffic) appendMessage(b []byte, lines int) []byte {
	for i := range lines {
		if i > 0 {
			b = append(b, '\n')
		}
		b = t.appendLine(b)
	}
	t.sent.Messages++
	return b
}
