"""Reads each upload in a process of its own, so that no file can crash or stall the gateway."""

import multiprocessing
import pkgutil
import time
import traceback
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from gridfare.platform.process import resident_mb
from gridfare_contracts.v1.errors import Finding, Problem
from gridfare_shared import formats
from gridfare_shared.errors import GridfareError, InputError, from_problem
from gridfare_shared.formats.datasets import Dataset, read_dataset
from gridfare_shared.formats.files import File, unpack
from gridfare_shared.runtime.settings import MB, Settings

_LOOK_S = 0.05


class Reader:
    """The processes are forked from a server that has the readers imported already."""

    def __init__(self, settings: Settings):
        self._settings = settings
        self._context = multiprocessing.get_context("forkserver")
        readers = pkgutil.walk_packages(formats.__path__, f"{formats.__name__}.")
        self._context.set_forkserver_preload(
            ["gridfare.cli.main", __name__, *(module.name for module in readers)]
        )

    def read(self, file: File) -> Dataset:
        """The validated dataset. Raises `InputError` with every finding."""
        receiver, sender = self._context.Pipe(duplex=False)
        most_bytes = round(self._settings.max_unpacked_mb * MB)
        process = self._context.Process(target=_read, args=(file, most_bytes, sender), daemon=True)
        with receiver:
            with sender:
                process.start()
            try:
                outcome = self._outcome(file.name, process, receiver)
            finally:
                process.kill()
                process.join()
        if isinstance(outcome, Problem):
            raise from_problem(outcome)
        if isinstance(outcome, str):
            raise RuntimeError(f"A reader failed on {file.name}:\n{outcome}")
        return outcome

    def _outcome(
        self, name: str, process: BaseProcess, receiver: Connection
    ) -> Dataset | Problem | str:
        most_s, most_mb = self._settings.max_read_s, self._settings.max_read_memory_mb
        deadline = time.monotonic() + most_s
        while not receiver.poll(min(_LOOK_S, most_s)):
            if time.monotonic() > deadline:
                raise _too_large(name, f"Reading it takes more than {most_s:g} s.")
            if resident_mb(process.pid or 0) > most_mb:
                raise _too_large(name, f"Reading it takes more than {most_mb:,g} MB of memory.")
        try:
            outcome: Dataset | Problem | str = receiver.recv()
        except (EOFError, OSError):
            message = "Reading it ended the reader. It is damaged, or too large for the memory."
            raise InputError(Finding(file=name, message=message)) from None
        return outcome


def _read(file: File, most_bytes: int, sender: Connection) -> None:
    """Sends the dataset, the problem with it, or the traceback of our own bug."""
    try:
        sender.send(read_dataset(unpack(file, most_bytes)))
    except GridfareError as error:
        sender.send(error.problem())
    except MemoryError:
        sender.send(_too_large(file.name, "Reading it takes more memory than there is.").problem())
    except RecursionError:
        sender.send(
            InputError(Finding(file=file.name, message="It is nested too deeply.")).problem()
        )
    except Exception:
        sender.send(traceback.format_exc())


def _too_large(name: str, message: str) -> InputError:
    finding = Finding(file=name, message=message, remedy="Send fewer periods, or a smaller grid.")
    return InputError(finding, code="too_large", http_status=413)
