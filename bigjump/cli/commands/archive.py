"""The commands that check, join and pack stores."""

from typing import Annotated

from typer import Argument, Option

import bigjump
from bigjump.cli.commands.common import Output, Store, show_summary
from bigjump.cli.terminal import show


def verify(
    store: Store,
    replay: Annotated[bool, Option("--replay", help="Also draw 32 shards again, and compare.")] = False,
) -> None:
    """Check that every recorded shard is whole."""
    total = bigjump.verify(store, replay=replay).sum()
    replayed = f"; {int(total['replayed']):,} drawn again and the same" if replay else ""
    show(f"whole: {int(total['replicates']):,} replicates in {int(total['shards']):,} shards{replayed}")


def merge(
    stores: Annotated[list[str], Argument(help="The stores or packs to join.")], output: Output
) -> None:
    """Join stores into a new one, pooling independent seeds."""
    show_summary(bigjump.merge(stores, output), "table")


def pack(store: Store, output: Output) -> None:
    """Write a store as one checksummed zip file."""
    bigjump.pack(store, output)
    show(f"wrote {output}")
