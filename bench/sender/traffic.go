package main

import (
	"math/rand/v2"
	"strconv"
	"time"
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

// With these and the host, a line whose tags come in a random order has seven.
var moreTags = []string{"env:prod", "region:eu-west-1", "service:checkout", "version:1.42.0", "method:GET", "status:200"}

// Counters and Timers are what the lines stand for, which is more than their number if they are sampled.
type counts struct {
	Messages int `json:"messages"`
	Lines    int `json:"lines"`
	Counters int `json:"counters"`
	Timers   int `json:"timers"`
}

// pass visits each of its series once, in a new order each time, so no server gains from sequential memory.
type pass struct {
	order    []int32
	position int
}

// traffic has a pass for each pod, and the pods' messages come in turn.
type traffic struct {
	passes      []pass
	pod         int
	random      *rand.Rand
	increment   int
	own, varies string
	sent        counts
}

func newTraffic(series, pods int, own, varies string) *traffic {
	passes := make([]pass, max(pods, 1))
	for i := range series {
		p := &passes[i*len(passes)/series]
		p.order = append(p.order, int32(i))
	}
	return &traffic{passes: passes, own: own, varies: varies, random: rand.New(rand.NewPCG(8125, 8125))}
}

func (t *traffic) nextSeries() int {
	p := &t.passes[t.pod]
	here := p.position
	other := here + t.random.IntN(len(p.order)-here)
	p.order[here], p.order[other] = p.order[other], p.order[here]
	p.position = (here + 1) % len(p.order)
	return int(p.order[here])
}

// nextWeight is a whole number whose reciprocal, as a double, gives it back, so no server's rounding looks like loss.
func (t *traffic) nextWeight() int {
	for t.varies == "rate" {
		if weight := float64(2 + t.random.IntN(999)); 1/(1/weight) == weight {
			return int(weight)
		}
	}
	return 1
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
	// Of lines with a timestamp, only one in ten is a counter, to show the loss. The rest are gauges.
	if t.varies == "time" && leaf > 0 {
		leaf = firstGauge
	}
	weight := t.nextWeight()
	switch {
	case leaf < firstGauge:
		b = append(appendInt(b, ":", t.increment), "|c"...)
		t.sent.Counters += weight
	case leaf < firstTimer:
		b = append(appendInt(b, ":", t.random.IntN(1000)), "|g"...)
	default:
		// From 1 to 513 ms, with more small values than large ones.
		micros := 1000 + t.random.IntN(4000<<t.random.IntN(8))
		b = appendInt(b, ":", micros/1000)
		b = append(b, '.', byte('0'+micros/100%10), byte('0'+micros/10%10), byte('0'+micros%10))
		b = append(b, "|ms"...)
		t.sent.Timers += weight
	}
	t.sent.Lines++
	if weight > 1 {
		b = strconv.AppendFloat(append(b, "|@"...), 1/float64(weight), 'f', -1, 64)
	}
	if t.varies == "order" {
		return t.appendShuffledTags(b, host)
	}
	b = appendInt(b, "|#env:prod,region:eu-west-1,host:web-", host)
	switch t.varies {
	case "time":
		b = appendInt(b, "|T", int(time.Now().Unix()))
	case "id":
		b = strconv.AppendUint(append(b, ",request_id:"...), t.random.Uint64(), 16)
	}
	return b
}

func (t *traffic) appendShuffledTags(b []byte, host int) []byte {
	b = append(b, '|')
	separator := byte('#')
	for _, i := range t.random.Perm(len(moreTags) + 1) {
		b = append(b, separator)
		separator = ','
		if i < len(moreTags) {
			b = append(b, moreTags[i]...)
		} else {
			b = appendInt(b, "host:web-", host)
		}
	}
	return b
}

func (t *traffic) appendMessage(b []byte, lines int) []byte {
	for i := range lines {
		if i > 0 {
			b = append(b, '\n')
		}
		b = t.appendLine(b)
	}
	t.sent.Messages++
	t.pod = (t.pod + 1) % len(t.passes)
	return b
}
