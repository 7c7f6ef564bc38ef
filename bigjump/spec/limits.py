"""How large a spec may be. Each limit lies well above real use, and stops a slip before it costs anything."""

FILE_BYTES = 4_000_000
LIST_LENGTH = 1_000_000
CELLS = 100_000
SWEPT_KEYS = 12
COMPONENTS = 100
DEPTH = 8  # the parts of a dotted key
LABEL_LENGTH = 200
NAME_LENGTH = 60  # of a number under [model]
N = 10**12
REPLICATES = 10**12
SHARD_SIZE = 2**24
SEED = 2**64 - 1
