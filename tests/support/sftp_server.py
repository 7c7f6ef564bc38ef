"""An SFTP server on loopback, which lets a folder be read."""

import os
import socket
import threading
from contextlib import contextmanager, suppress

import paramiko

LOGIN = {"password": "dummy-password", "look_for_keys": False, "allow_agent": False}


class _Door(paramiko.ServerInterface):
    def check_auth_password(self, username, password):
        return paramiko.AUTH_SUCCESSFUL if password == LOGIN["password"] else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED


class _Folder(paramiko.SFTPServerInterface):
    def __init__(self, server, folder):
        self._folder = str(folder)

    def stat(self, path):
        if not os.path.exists(self._folder + path):
            return paramiko.SFTP_NO_SUCH_FILE
        return paramiko.SFTPAttributes.from_stat(os.stat(self._folder + path), os.path.basename(path))

    def list_folder(self, path):
        if not os.path.isdir(self._folder + path):
            return paramiko.SFTP_NO_SUCH_FILE
        return [self.stat(f"{path}/{name}") for name in os.listdir(self._folder + path)]

    def open(self, path, flags, attr):
        if not os.path.isfile(self._folder + path):
            return paramiko.SFTP_NO_SUCH_FILE
        handle = paramiko.SFTPHandle()
        handle.readfile = open(self._folder + path, "rb")  # noqa: SIM115
        handle.stat = lambda: self.stat(path)
        return handle


@contextmanager
def sftp_server(folder):
    """Yields its port."""
    key, sessions = paramiko.ECDSAKey.generate(), []

    def serve():
        with suppress(OSError):
            while True:
                connection, _ = listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                session = paramiko.Transport(connection)
                sessions.append(session)
                session.add_server_key(key)
                session.set_subsystem_handler("sftp", paramiko.SFTPServer, _Folder, folder)
                session.start_server(server=_Door())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        try:
            yield listener.getsockname()[1]
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            for session in sessions:
                session.close()
