"""The earnings data of Guvenen, Karahan, Ozkan and Song (2016), which medde must not bundle."""

import contextlib
import gzip
import hashlib
import os
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray
from medde.files import replacing

URL = (
    "https://raw.githubusercontent.com/cran/REBayes/"
    "93bc5fe54e6fd7bdc5d480aba8d171210d0e0f93/data/Guvenen.rda"
)
_SHA256 = "39c4b95ee70664661b796091b1cb647ec0c23fd69a62b39c40364cbff309a536"
_NAME = "Guvenen.rda"
_ROWS = 279
_MOST_BYTES = 1 << 20
_TIMEOUT_SECONDS = 20


class Guvenen(NamedTuple):
    """Annual changes in log earnings, and their log density. Fit with `weights=exp(logdensity)`."""

    earnings: FloatArray
    logdensity: FloatArray


def fetch_guvenen(*, download: bool = True, url: str = URL) -> Guvenen:
    """The density of changes in US earnings, as the R package REBayes ships it.

    `Guvenen.rda` is read from the folder named by the environment variable `MEDDE_DATA`, else from
    the cache (`medde` in `XDG_CACHE_HOME` or `~/.cache`), else it is downloaded into the cache.
    Its checksum is verified.

    Parameters
    ----------
    download
        Whether the network may be used.
    url
        Where to download from.

    Raises
    ------
    OSError
        If the file is unavailable or has the wrong checksum. The message says how to get it.
    """
    named, cached = os.environ.get("MEDDE_DATA"), _cache_folder() / _NAME
    remedy = f"Save {URL} in a folder, and set MEDDE_DATA to that folder."
    if named and (Path(named) / _NAME).is_file():
        content, source = (Path(named) / _NAME).read_bytes(), str(Path(named) / _NAME)
    elif cached.is_file() and _is_genuine(cached.read_bytes()):
        content, source = cached.read_bytes(), str(cached)
    elif download:
        content, source = _download(url, remedy), url
        if _is_genuine(content):
            _store(cached, content)
    else:
        raise FileNotFoundError(f"{_NAME} is neither in MEDDE_DATA nor in the cache. {remedy}")
    if not _is_genuine(content):
        raise OSError(
            f"{source} has the wrong checksum, so it is damaged or another file. {remedy}"
        )
    return _columns(content)


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "medde"


def _is_genuine(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == _SHA256


def _download(url: str, remedy: str) -> bytes:
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            return response.read(_MOST_BYTES)
    except (OSError, HTTPException) as error:
        raise OSError(f"the Guvenen data could not be downloaded ({error}). {remedy}") from error


def _store(path: Path, content: bytes) -> None:
    with contextlib.suppress(OSError):  # without a writable cache, the next call downloads again
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(content)


def _columns(content: bytes) -> Guvenen:
    """Find the two vectors in R's file. The checksum fixes its layout, so no parser is needed."""
    vector_of_doubles = struct.pack(">ii", 14, _ROWS)
    _, *vectors = gzip.decompress(content).split(vector_of_doubles)
    return Guvenen(*(np.frombuffer(vector, ">f8", _ROWS).astype(np.float64) for vector in vectors))
