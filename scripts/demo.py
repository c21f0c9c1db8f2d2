"""Starts the platform, studies the Turkey example through the gateway, and stops."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

GRIDFARE = [sys.executable, "-m", "gridfare"]


def main():
    # The demo keeps to its own Redis and store, whatever this shell is set up for.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("GRIDFARE_")}
    environment["GRIDFARE_LOG_LEVEL"] = "WARNING"
    print("Starting Redis, six workers and the gateway", flush=True)
    with tempfile.TemporaryDirectory(prefix="gridfare-demo-") as data:
        command = [*GRIDFARE, "serve", "--port", "0", "--data", data]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as serve:
            try:
                if not (url := re.search(r"http://\S+", serve.stdout.readline())):
                    return "The platform did not start."
                arguments = ["study", "example:turkey", "--url", url[0], "--out", "out/demo"]
                print(f"$ gridfare {' '.join(arguments)}\n", flush=True)
                code = subprocess.run([*GRIDFARE, *arguments], env=environment).returncode
            finally:
                serve.terminate()
                serve.communicate()
    print("\nStopped the platform. `gridfare serve` starts one that stays up.")
    if code == 0:
        print(f"Report: {Path('out/demo/report.html').resolve()}")
    return code


if __name__ == "__main__":
    sys.exit(main())
