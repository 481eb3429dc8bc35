"""A relay in front of one of the tests' servers, which counts bytes and can drop connections."""

import socket
import threading
from contextlib import suppress

from tests.daemons import LOOPBACK


class Relay:
    def __init__(self, target):
        self._target = target
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port = self._listener.getsockname()[1]
        # From the server.
        self.received = 0
        self.dropped = 0
        self.drop(0, 0)
        threading.Thread(target=self._accept, daemon=True).start()

    def drop(self, after, times, *, uploads=False):
        """So many times, cut a connection once `after` bytes have passed in one direction."""
        self._after, self._times, self._uploads = after, times, uploads

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        _close(self._listener)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                server = socket.create_connection((LOOPBACK, self._target))
                for ends in ((client, server, True), (server, client, False)):
                    threading.Thread(target=self._pass, args=ends, daemon=True).start()

    def _pass(self, source, sink, is_upload):
        passed = 0
        with suppress(OSError):
            while data := source.recv(8192):
                passed += len(data)
                self.received += len(data) * (not is_upload)
                armed = is_upload == self._uploads and self.dropped < self._times
                if armed and passed > self._after:
                    self.dropped += 1
                    break
                sink.sendall(data)
        _close(source)
        _close(sink)


def _close(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
