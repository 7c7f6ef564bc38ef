"""How fast shards are committed to S3: moto's server, behind a proxy on loopback that holds each request for 30 ms.

    python -m benchmarks.object_store [FOLDER_OF_ANOTHER_RELEASE ...]

It takes about half a minute for each release. moto needs a few milliseconds of CPU for a request, so on a small
machine it is the server that limits the first rate.
"""

import asyncio
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from pathlib import Path

from tests.support.object_store import moto_server, use_bucket
from tests.support.runs import small_spec

DELAY = 0.030
SPEC = small_spec(sweep={"alpha": 1.6, "n": 200}, algorithms={"crude": {}})
CASES = {"nothing to draw": (600, 0.0), "shards of 0.1 s": (80, 0.1)}  # how many shards, and seconds for each
# Timed from the first task to the end of the run, which includes the last flush and the summary.
DRIVER = """
import json, sys, time, warnings
import bigjump
warnings.simplefilter("ignore")
(spec, url, shards, seconds), began = json.loads(sys.argv[1]), []
trial = bigjump.run(spec | {"replicates": 100_000}, "trial", workers=1)
size = max(int(100_000 * seconds / float(trial["cpu_seconds"].sum())), 100)
note = lambda _: began.append((time.perf_counter(), time.process_time()))
summary = bigjump.run(spec | {"shard_size": size, "replicates": shards * size}, url, workers=1, progress=note)
print(time.perf_counter() - began[0][0], time.process_time() - began[0][1], float(summary["cpu_seconds"].sum()))
"""


class SlowProxy:
    def __init__(self, port: int) -> None:
        self.requests, self._behind = Counter[str](), port
        loop = asyncio.new_event_loop()
        self._server = loop.run_until_complete(asyncio.start_server(self._connect, "127.0.0.1", 0))
        self.port = self._server.sockets[0].getsockname()[1]
        threading.Thread(target=loop.run_forever, daemon=True).start()

    async def _connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        answers, server = await asyncio.open_connection("127.0.0.1", self._behind)
        await asyncio.gather(self._pipe(reader, server), self._pipe(answers, writer), return_exceptions=True)

    async def _pipe(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while data := await reader.read(1 << 20):
            if request := re.match(rb"([A-Z]+) /", data):
                self.requests[request[1].decode()] += 1
                await asyncio.sleep(DELAY)
            writer.write(data)
            await writer.drain()
        writer.close()


def main() -> None:
    with moto_server() as server, use_bucket((proxy := SlowProxy(server.port)).port):
        for number, release in enumerate([Path(__file__).parents[1], *map(Path, sys.argv[1:])]):
            for case, (name, (shards, seconds)) in enumerate(CASES.items()):
                proxy.requests.clear()
                with tempfile.TemporaryDirectory() as folder:
                    printed = subprocess.check_output(
                        [
                            sys.executable,
                            "-c",
                            DRIVER,
                            json.dumps([SPEC, f"s3://results/{number}-{case}", shards, seconds]),
                        ],
                        cwd=folder,
                        env=os.environ | {"PYTHONPATH": str(release.resolve())},
                    )
                wall, cpu, drawing = map(float, printed.split())
                print(
                    f"{release.name}, {name}: {shards / wall:.0f} shards a second, and {shards / (cpu - drawing):.0f} "
                    f"a CPU second of the driver; the worker draws for "
                    f"{drawing / wall:.0%} of {wall:.1f} s; {proxy.requests.total() / shards:.2f} requests a shard",
                    dict(proxy.requests),
                    flush=True,
                )


if __name__ == "__main__":
    main()
