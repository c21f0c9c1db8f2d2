"""One caller's datasets in the store, under `datasets/<caller>/<id>/`."""

from collections.abc import Callable
from functools import lru_cache

from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_contracts.v1.store import DatasetManifest
from gridfare_shared.formats.datasets import Dataset
from gridfare_shared.formats.files import File
from gridfare_shared.grid.build import grid_frames, grid_from_frames
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.parquet import from_parquet, to_parquet
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.workspace import unknown_dataset

_MANIFEST = "manifest.json"


class StoredDatasets:
    """Made for one request or step, during which a dataset is opened once."""

    def __init__(self, store: Store, owner: str, example: Callable[[str], Dataset]):
        self._store = store
        self._folder = f"datasets/{owner}"
        self._example = example
        self._opened: dict[str, Dataset] = {}

    def add(self, dataset: Dataset) -> None:
        """The manifest goes last, so a dataset is never seen without its content."""
        folder, content = f"{self._folder}/{dataset.info.id}", dataset.content
        if isinstance(content, File):
            manifest = DatasetManifest(info=dataset.info, file=content.name)
            self._store.write(f"{folder}/content", content.data, durable=True)
        else:
            frames = grid_frames(content)
            manifest = DatasetManifest(info=dataset.info, tables=list(frames))
            for name, frame in frames.items():
                self._store.write(f"{folder}/{name}.parquet", to_parquet(frame), durable=True)
        data = manifest.model_dump_json().encode()
        self._store.write(f"{folder}/{_MANIFEST}", data, durable=True)

    def dataset(self, id: str) -> Dataset:
        if id.startswith("example:"):
            return self._example(id)
        if id not in self._opened:
            manifest, folder = self._manifest(id), f"{self._folder}/{id}"
            content: Grid | File
            try:
                if manifest.file is None:
                    content = _grid(self._store, folder, tuple(manifest.tables))
                else:
                    content = File(manifest.file, self._store.read(f"{folder}/content"))
            except FileNotFoundError:
                raise unknown_dataset(id) from None
            self._opened[id] = Dataset(manifest.info, content)
        return self._opened[id]

    def info(self, id: str) -> DatasetInfo:
        return self._example(id).info if id.startswith("example:") else self._manifest(id).info

    def ids(self) -> list[str]:
        return self._store.names(self._folder)

    def _manifest(self, id: str) -> DatasetManifest:
        try:
            data = self._store.read(f"{self._folder}/{id}/{_MANIFEST}")
        except FileNotFoundError:
            raise unknown_dataset(id) from None
        return DatasetManifest.model_validate_json(data)


def remove_dataset(store: Store, owner: str, id: str) -> None:
    """The manifest goes first, for the same reason that it is written last."""
    store.remove(f"datasets/{owner}/{id}/{_MANIFEST}")
    store.remove(f"datasets/{owner}/{id}")


@lru_cache(maxsize=4)
def _grid(store: Store, folder: str, tables: tuple[str, ...]) -> Grid:
    """The folder is named by the content's hash, so a kept grid is never stale."""
    return grid_from_frames({n: from_parquet(store.read(f"{folder}/{n}.parquet")) for n in tables})
