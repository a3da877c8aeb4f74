"""Runs a `mals` command that ends when its parent does: `python -m sim.live.tether FOLDER ARGUMENTS...`.

The parent holds the other end of standard input, which closes however the parent dies. FOLDER, unless it is empty, is
then removed, as the parent can no longer clear its keys away.
"""

import os
import runpy
import shutil
import signal
import sys
import threading
import time

_STOP_WITHIN_S = 3.0


def _watch(folder: str) -> None:
    while os.read(0, 1):
        pass
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_STOP_WITHIN_S)
    os._exit(1)


if __name__ == "__main__":
    # A frozen daemon whose parent dies is woken with SIGHUP, and should then clear up like the others.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=_watch, args=(sys.argv.pop(1),), daemon=True).start()
    runpy.run_module("mals", run_name="__main__")
