"""Which bigjump this is."""

from functools import cache

__version__ = "0.3.0"


@cache
def sources_hash() -> str:
    """The SHA-256 of the package's code. Two checkouts can share a version number and draw different samples."""
    import hashlib
    from pathlib import Path

    digest, package = hashlib.sha256(), Path(__file__).parent
    for name in sorted(source.relative_to(package).as_posix() for source in package.rglob("*.py")):
        digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
