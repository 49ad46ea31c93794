"""Runs a server for as long as standard input stays open.

The pipe closes however its owner ends, even by SIGKILL, so no server is left behind. This file is
run as a script and imports nothing of the project.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

GRACE_SECONDS = 8


def main(command: list[str]) -> int:
    server = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def stop_when_orphaned() -> None:
        os.read(0, 1)
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(GRACE_SECONDS)
        server.kill()

    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    code = server.wait()
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # The server's own workers, and this process.
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
