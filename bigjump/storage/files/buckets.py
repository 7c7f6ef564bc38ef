"""Writing to an object store. It must write each object atomically, and finish a copy before it answers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from bigjump.storage.files.base import WritableFiles, together
from bigjump.storage.files.remote import Remote

_MOST_DELETED = 1000  # in one request to S3


class Bucket(Remote, WritableFiles):
    if_denied: Mapping[str, str] = {
        "read": "Reading takes valid credentials, with the rights to get and to list objects",
        "write to": "A run takes valid credentials, with the right to put objects there",
        "delete from": "A run takes the right to delete objects too, for its own drafts and its claim",
    }

    def _means_absent(self, error: Exception) -> bool:
        return isinstance(error, FileNotFoundError | NotADirectoryError)

    def names(self, folder: str) -> list[str]:
        with self.reading(), suppress(FileNotFoundError):
            system, path = self.connection.system, self.connection.path(folder)
            system.invalidate_cache()
            # An object at the path itself is listed under its own name, and a folder's marker under none.
            found = (
                name for name in self.connection.ask(system.ls, path, detail=False) if name != f"{path}/"
            )
            return [name.rstrip("/").rpartition("/")[2] for name in found]
        return []

    def make_folder(self, folder: str) -> None:
        """There are no folders, only keys."""

    def create(self, key: str, data: bytes) -> None:
        with self.writing():
            self.connection.ask(self.connection.system.pipe_file, self.connection.path(key), data)

    def replace(self, objects: Mapping[str, bytes], scratch: str) -> None:
        self.create_many(objects)

    def move(self, targets: Mapping[str, str]) -> None:
        path = self.connection.path
        with self.writing():
            together(lambda key: self.connection.ask(self._copy, path(key), path(targets[key])), targets)
        self.remove_many(list(targets))

    def _copy(self, source: str, target: str) -> None:
        self.connection.system.cp_file(source, target)

    def remove(self, key: str) -> None:
        self.remove_many([found for found, _ in self.listing(key)])  # `rm` would read a * as a pattern

    def remove_many(self, keys: Sequence[str]) -> None:
        together(self._remove_object, keys)

    def _remove_object(self, key: str) -> None:
        with self.writing("delete from"), suppress(FileNotFoundError):
            self.connection.ask(self.connection.system.rm_file, self.connection.path(key))


class S3(Bucket):
    """s3fs looks at an object before it copies it, and deletes one at a time. These calls spare those requests."""

    if_denied: Mapping[str, str] = {
        "read": "Reading takes valid credentials, with the rights s3:GetObject and s3:ListBucket",
        "write to": "A run takes valid credentials, with the right s3:PutObject",
        "delete from": "A run takes the right s3:DeleteObject too, for its own drafts and its claim",
    }

    def _copy(self, source: str, target: str) -> None:
        system = self.connection.system
        (bucket, old, _), (_, new, _) = system.split_path(source), system.split_path(target)
        system.call_s3("copy_object", Bucket=bucket, Key=new, CopySource={"Bucket": bucket, "Key": old})

    def remove_many(self, keys: Sequence[str]) -> None:
        for first in range(0, len(keys), _MOST_DELETED):
            batch = keys[first : first + _MOST_DELETED]
            if not self._removed_at_once(batch):
                super().remove_many(batch)  # names the cause, or serves a server that lacks the call

    def _removed_at_once(self, keys: Sequence[str]) -> bool:
        system, path = self.connection.system, self.connection.path
        bucket = system.split_path(path())[0]
        request = {"Objects": [{"Key": system.split_path(path(key))[1]} for key in keys], "Quiet": True}
        with self.writing("delete from"), suppress(OSError):
            answer = self.connection.ask(system.call_s3, "delete_objects", Bucket=bucket, Delete=request)
            return not answer.get("Errors")
        return False
