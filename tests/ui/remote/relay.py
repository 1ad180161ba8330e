"""A network on loopback that can stall, as Wi-Fi does, and deliver all that it held when it recovers."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


@contextmanager
def relay(address, *, holds_commands=True):
    """Yields the same page's address through the relay, and an event that is set while the network flows."""
    place, flowing = urlsplit(address), threading.Event()
    flowing.set()

    def carry(source, sink, is_held=True):
        with suppress(OSError):
            while (data := source.recv(1 << 16), is_held and flowing.wait())[0]:
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def join(near, *_):
        with suppress(OSError), socket.create_connection((place.hostname, place.port)) as far:
            (back := threading.Thread(target=carry, args=(far, near), daemon=True)).start()
            carry(near, far, holds_commands)
            back.join()

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads, request_queue_size = True, 32

    with Server(("127.0.0.1", 0), join) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}{place.path}", flowing
        finally:
            flowing.set()
            server.shutdown()
