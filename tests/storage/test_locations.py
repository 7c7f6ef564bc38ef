"""The places where a store can be kept."""

import pickle
import subprocess
import sys

import bigjump
from bigjump.storage.files import MemoryFiles


def test_a_store_in_memory_is_like_one_on_disk_but_other_processes_find_it_empty(store, spec):
    memory = MemoryFiles()
    bigjump.run(spec | {"replicates": 1500}, memory)
    assert bigjump.run(spec, memory)["mean"].equals(bigjump.summarize(store)["mean"])
    assert bigjump.open_samples(memory).equals(bigjump.open_samples(store))
    assert bigjump.verify(memory)["replicates"].sum() == 4 * 2500
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).names(''))"
    elsewhere = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(memory), capture_output=True)
    assert elsewhere.stdout.strip() == b"[]"
