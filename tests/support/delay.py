"""A proxy on the loopback address that holds back whatever passes through it."""

import asyncio
import threading
from contextlib import contextmanager, suppress


async def _pass_on(reader, writer, seconds):
    loop, held = asyncio.get_running_loop(), asyncio.Queue()

    async def release():
        while True:
            due, data = await held.get()
            await asyncio.sleep(due - loop.time())
            if not data:
                return writer.close()
            writer.write(data)

    releasing, data = asyncio.create_task(release()), True
    while data:
        data = b""
        with suppress(OSError):
            data = await reader.read(2**20)
        held.put_nowait((loop.time() + seconds, data))
    await releasing


@contextmanager
def delayed(address, round_trip):
    """The address of a proxy for a scheduler on this machine."""
    port = int(address.rpartition(":")[2])

    async def serve(reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(
                _pass_on(reader, far_writer, round_trip / 2),
                _pass_on(far_reader, writer, round_trip / 2),
            )

    async def run():
        server = await asyncio.start_server(serve, "127.0.0.1", 0)
        shared.update(port=server.sockets[0].getsockname()[1], end=asyncio.Event())
        shared["loop"] = asyncio.get_running_loop()
        ready.set()
        await shared["end"].wait()
        server.close()

    shared, ready = {}, threading.Event()
    threading.Thread(target=asyncio.run, args=(run(),), daemon=True).start()
    ready.wait()
    try:
        yield f"tcp://127.0.0.1:{shared['port']}"
    finally:
        shared["loop"].call_soon_threadsafe(shared["end"].set)
