#!/usr/bin/env python3
"""Prints a reading of each sensor, with nothing but a socket and JSON.

    RUBUS_ROOT=build/sim examples/python/read_sensor.py
"""
import json
import os
import socket


def call(path, method, more=False, **parameters):
    """Returns the first reply. A varlink message is JSON, ended by a NUL."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(path)
        connection.sendall(json.dumps({"method": method, "more": more, "parameters": parameters}).encode() + b"\0")
        text = b""
        while b"\0" not in text:
            part = connection.recv(65536)
            if not part:
                raise SystemExit("the service has gone")
            text += part
    reply = json.loads(text.partition(b"\0")[0])
    if "error" in reply:
        raise SystemExit(f"{reply['error']}: {reply.get('parameters')}")
    return reply["parameters"]


resolver = os.path.join(os.environ.get("RUBUS_ROOT", "/"), "run/org.varlink.resolver")
service = call(resolver, "org.varlink.resolver.Resolve", interface="io.rubus.Sensor")["address"].removeprefix("unix:")
for sensor in call(service, "io.rubus.Sensor.List")["sensors"]:
    if "unavailable" not in sensor:
        event = call(service, "io.rubus.Sensor.Listen", more=True, handle=sensor["handle"])["event"]
        print(sensor["handle"], *event["values"], sensor["unit"])
