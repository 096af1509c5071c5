// The benchmark's sender. It sends a warm-up and then the measured window without a gap, and prints as JSON what it
// sent and how much CPU the server used in the window.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

var (
	transport = flag.String("transport", "udp", "udp, tcp, unixgram or unix")
	port      = flag.Int("port", 8125, "the server's port on 127.0.0.1")
	socket    = flag.String("socket", "", "the server's Unix socket")
	pid       = flag.Int("pid", os.Getpid(), "the process whose CPU time is read")
	buffer    = flag.Int("buffer", 0, "bytes to ask for as the server's UDP receive buffer")
	own       = flag.String("own", "neither", "what no two series share: tags, name or neither")
	varies    = flag.String("varies", "nothing", "what changes between the lines of a series: order, rate, time, id or nothing")
	pods      = flag.Int("pods", 0, "UDP source addresses, from 127.1.0.1 up, each with series of its own")
	series    = flag.Int("series", 10_000, "distinct series")
	lines     = flag.Int("lines", 1, "lines a message")
	rate      = flag.Float64("rate", 1000, "messages a second")
	warmUp    = flag.Duration("warm-up", 0, "length of the warm-up")
	window    = flag.Duration("window", time.Second, "length of the measured window")
	overtime  = flag.Duration("overtime", 0, "how long the window may overrun to send all of its messages")
)

// A sleep overshoots by tens of microseconds, so shorter waits spin.
const shortestSleep = 80 * time.Microsecond

type phase struct {
	counts
	Seconds          float64 `json:"seconds"`
	ServerCPUSeconds float64 `json:"serverCpuSeconds"`
	MaxLagMs         float64 `json:"maxLagMs"`
}

// serverCPU reads the process's CPU clock, which counts every thread, ended ones too, to the nanosecond.
func serverCPU() time.Duration {
	const schedulerClock = 2
	var used unix.Timespec
	check(unix.ClockGettime(int32(^*pid<<3|schedulerClock), &used))
	return time.Duration(used.Nano())
}

func wait(gap time.Duration) {
	if gap >= shortestSleep {
		sleep := unix.NsecToTimespec(gap.Nanoseconds())
		_ = unix.Nanosleep(&sleep, nil) // The caller reads the clock again, so an interrupted sleep does no harm.
	}
}

// run gives each message its own moment, since bursts would favour servers that read in batches. Messages share a
// system call only when the sender is behind.
func run(t *traffic, deliver send, length, limit time.Duration) phase {
	var batch [maxBatch][]byte
	var maxLag time.Duration
	t.sent = counts{}
	total := int(*rate * length.Seconds())
	cpuBefore, start := serverCPU(), time.Now()
	for now := time.Duration(0); t.sent.Messages < total && now < limit; now = time.Since(start) {
		lag := now - time.Duration(float64(t.sent.Messages)/(*rate)*float64(time.Second))
		if lag < 0 {
			wait(-lag)
			continue
		}
		maxLag = max(maxLag, lag)
		due := min(1+int(lag.Seconds()*(*rate)), maxBatch, total-t.sent.Messages)
		for i := range due {
			batch[i] = t.appendMessage(batch[i][:0], *lines)
		}
		check(deliver(batch[:due]))
	}
	time.Sleep(length - time.Since(start))
	return phase{t.sent, time.Since(start).Seconds(), (serverCPU() - cpuBefore).Seconds(), maxLag.Seconds() * 1000}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	flag.Parse()
	runtime.LockOSThread()
	check(unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0))
	address := *socket
	if *transport == "udp" || *transport == "tcp" {
		address = fmt.Sprintf("127.0.0.1:%d", *port)
	}
	deliver, err := dial(*transport, address, *pods)
	check(err)
	ownBuffer := *transport == "udp" && *buffer > 0 && !setServerBuffer(*pid, *port, *buffer)

	// Counters add 0 in the warm-up and 1 in the window, so the server's total counts the window's lines alone.
	t := newTraffic(*series, *pods, *own, *varies)
	before := run(t, deliver, *warmUp, *warmUp)
	t.increment = 1
	measured := run(t, deliver, *window, *window+*overtime)
	check(json.NewEncoder(os.Stdout).Encode(map[string]any{"warmUp": before, "window": measured, "ownBuffer": ownBuffer}))
}
