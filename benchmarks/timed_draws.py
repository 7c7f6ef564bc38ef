"""Prepares and draws `guided` cells on request, with whichever build of bigjump is on the path. See work.py."""

import json
import sys
import time

from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare

for line in sys.stdin:
    request = json.loads(line)
    if "spec" in request:
        (cell,) = load_spec(request["spec"]).cells
        began = time.thread_time()
        sampler = prepare(cell.problem, cell.method)
        reply = [time.thread_time() - began, sampler.facts.cost]
    else:
        samples, seconds = draw(sampler, request["seed"], 0, request["count"])
        samples = samples / request["unit"]
        reply = [seconds, float(samples.mean()), float((samples**2).mean())]
    print(json.dumps(reply), flush=True)
