"""Starts the platform, runs the Turkey example through the gateway, prints the result, stops."""

import os
import re
import subprocess
import sys
import tempfile

from gridfare_contracts.v1.analyses import ANALYSES

GRIDFARE = [sys.executable, "-m", "gridfare"]


def main():
    analysis = "study" if "study" in ANALYSES else "prices"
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
                arguments = [analysis, "example:turkey", "--url", url[0], "--out", "out/demo"]
                print(f"$ gridfare {' '.join(arguments)}\n", flush=True)
                code = subprocess.run([*GRIDFARE, *arguments], env=environment).returncode
            finally:
                serve.terminate()
                serve.communicate()
    print("\nStopped the platform. `gridfare serve` starts one that stays up.")
    return code


if __name__ == "__main__":
    sys.exit(main())
