"""Which kind of files a URL names. Any that fsspec can open is read, and only a few are written to."""

import re

from bigjump.errors import InputError
from bigjump.storage.files.base import Files, redact
from bigjump.storage.files.buckets import S3, Bucket
from bigjump.storage.files.remote import GCS_SCHEMES, S3_SCHEMES, WEB_SCHEMES, Remote, Web

# Not Azure, where adlfs does not wait for a copy, so that a draft's deletion can overtake it; nor SFTP and its like,
# where nothing is synced to disk; nor a chain, whose cache or archive would hide one run's claim from another.
_KINDS: dict[str, type[Remote]] = {
    **dict.fromkeys(S3_SCHEMES, S3),
    **dict.fromkeys((*GCS_SCHEMES, "memory"), Bucket),
    **dict.fromkeys(WEB_SCHEMES, Web),
}
_EXTRAS = dict.fromkeys(S3_SCHEMES, "s3") | dict.fromkeys(WEB_SCHEMES, "http")


def at_url(url: str) -> Files:
    scheme, name = url.partition("://")[0], redact(url)
    links = re.split(r"::(?=\w+://)", url)  # of a chain, such as zip://::s3://bucket/pack.zip
    # A URL travels to the scheduler and the workers, whose logs bigjump cannot keep clean.
    if "?" in url or any(re.search("://[^/]*:.*@", link) for link in links):
        fix = "put credentials in the environment or in fsspec's configuration"
        raise InputError(f"the store's URL {name} holds a password or a query; {fix}")
    kind = _KINDS.get(scheme, Remote) if len(links) == 1 else Remote
    files = kind(url.rstrip("/"), name)
    try:
        files.connection.open()
    except ImportError as error:
        fix = f"install bigjump[{_EXTRAS[scheme]}]" if scheme in _EXTRAS else redact(str(error))
        raise InputError(f"the store {name} needs a package that is missing: {fix}") from None
    except Exception as error:
        raise InputError(f"cannot open the store {name}: {redact(str(error))}") from None
    return files
