"""Sends a fixed set of metrics through Debian's python3-statsd: python.py TRANSPORT ADDRESS."""

import random
import sys
from datetime import timedelta

import statsd

transport, address = sys.argv[1:]
if transport == "unix":
    client = statsd.UnixSocketStatsClient(address, prefix="shop")
else:
    host, port = address.split(":")
    make = {"udp": statsd.StatsClient, "tcp": statsd.TCPStatsClient}[transport]
    client = make(host, int(port), prefix="shop")

# Keeps every sampled line, which makes the sampled total exact.
random.random = lambda: 0

client.incr("orders", 10)
client.incr("orders", 5, rate=0.25)
client.decr("orders", 3)
client.gauge("depth", 500)
client.gauge("depth", 2, delta=True)
client.gauge("depth", -1, delta=True)
client.gauge("temperature", 7)
client.gauge("temperature", -2.5)
for user in ["ann", 7, "ann"]:
    client.set("users", user)
with client.pipeline() as pipeline:
    for i in range(1, 201):
        pipeline.timing("latency", timedelta(microseconds=250 * i))
client.close()
