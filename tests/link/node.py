"""One end of a link as a process: python node.py locomotive|wayside SETTINGS.json. It prints a JSON line per event.

Each payload holds its sender's process id and the machine's monotonic time, so the true age of a delivery is known.
"""

import asyncio
import json
import os
import sys
import time

from link.events import Delivery
from link.settings import LinkSettings
from link.shell import LocomotiveLink, WaysideLink


def payload(*_):
    return json.dumps({"sender": os.getpid(), "sent_s": time.monotonic()}).encode()


def notify(notice):
    line = {"event": type(notice).__name__, "at_s": time.monotonic()}
    if isinstance(notice, Delivery):
        line |= json.loads(notice.payload) | {"channel": notice.channel, "status": link.status()}
    print(json.dumps(line), flush=True)


async def main():
    task = asyncio.create_task(link.run())
    # Standard input closes when the test ends, however it ends.
    asyncio.get_running_loop().add_reader(sys.stdin, os._exit, 0)
    await task


shell = LocomotiveLink if sys.argv[1] == "locomotive" else WaysideLink
link = shell(LinkSettings.model_validate_json(sys.argv[2]), payload, notify)
asyncio.run(main())
