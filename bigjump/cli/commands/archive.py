"""The commands that check, join and pack stores."""

from typing import Annotated

from typer import Argument, Option

import bigjump
from bigjump.cli.commands.common import Output, Store, show_summary
from bigjump.cli.terminal import show


def verify(
    store: Store,
    replay: Annotated[
        bool, Option("--replay", help="Also draw 32 shards again, and check older estimates.")
    ] = False,
) -> None:
    """Check that every recorded shard is whole."""
    found = bigjump.verify(store, replay=replay)
    total = {name: int(found[name].sum()) for name in found}
    parts = [f"whole: {total['replicates']:,} replicates in {total['shards']:,} shards"]
    for count, what in [
        (total["replayed"] - total["rounded"], "drawn again and the same"),
        (total["rounded"], "drawn again and equal but for rounding"),
        (total["compared"], "replicates of an older stream version agree with fresh estimates"),
        (total["unchecked"], "replicates of an older stream version have too few hits to be compared"),
    ]:
        if count:
            parts.append(f"{count:,} {what}")
    show("; ".join(parts))


def merge(
    stores: Annotated[list[str], Argument(help="The stores or packs to join.")], output: Output
) -> None:
    """Join stores into a new one, pooling independent seeds."""
    show_summary(bigjump.merge(stores, output), "table")


def pack(store: Store, output: Output) -> None:
    """Write a store as one checksummed zip file."""
    bigjump.pack(store, output)
    show(f"wrote {output}")
