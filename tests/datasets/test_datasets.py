import gzip
import hashlib
import http.server
import struct
import threading

import numpy as np
import pytest

from medde import datasets
from medde.datasets import guvenen
from tests.cases import guvenen_or_skip


def test_the_bundled_data():
    stars, pancreas = datasets.load_stars(), datasets.load_pancreas()
    assert (stars.shape, (stars > 0).sum()) == ((3933,), 3806)
    assert np.isin(datasets.load_star_velocities()[:, 1], stars).all()
    assert datasets.load_reliability().shape == (786,)
    assert np.bincount(pancreas.status).tolist() == [51, 90]
    assert datasets.load_faithful().mean(axis=0) == pytest.approx([3.487783, 70.897059])
    lung = datasets.load_lung()
    assert (lung.days.sum(), lung.died.sum(), (lung.sex == "female").sum()) == (69593, 165, 90)


def test_the_guvenen_data_is_a_density():
    earnings, logdensity = guvenen_or_skip()
    assert np.trapezoid(np.exp(logdensity), earnings) == pytest.approx(1, abs=0.02)


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A loopback server with a stand-in for the file, and an empty cache."""
    vector = struct.pack(">ii", 14, 279) + np.arange(279, dtype=">f8").tobytes()
    files = {"/right": gzip.compress(b"RDX2" + vector * 2), "/wrong": b"<html>"}
    monkeypatch.setattr(guvenen, "_SHA256", hashlib.sha256(files["/right"]).hexdigest())
    monkeypatch.delenv("MEDDE_DATA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in files else 404)
            self.end_headers()
            self.wfile.write(files.get(self.path, b""))

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}"
        listener.shutdown()


def test_a_download_is_cached_and_a_damaged_cache_is_replaced(server, tmp_path):
    with pytest.raises(FileNotFoundError, match="MEDDE_DATA"):
        datasets.fetch_guvenen(download=False)
    assert datasets.fetch_guvenen(url=f"{server}/right").earnings[5] == 5
    assert datasets.fetch_guvenen(url=f"{server}/absent").logdensity[6] == 6
    (tmp_path / "medde" / "Guvenen.rda").write_bytes(b"damaged")
    datasets.fetch_guvenen(url=f"{server}/right")
    assert datasets.fetch_guvenen(download=False).earnings[5] == 5


@pytest.mark.parametrize(("path", "message"), [("wrong", "checksum"), ("absent", "404")])
def test_a_bad_download_is_refused_and_not_kept(server, tmp_path, path, message):
    with pytest.raises(OSError, match=f"{message}.*MEDDE_DATA"):
        datasets.fetch_guvenen(url=f"{server}/{path}")
    assert not list(tmp_path.rglob("*.rda"))


def test_a_wrong_file_in_the_named_folder_is_refused(server, tmp_path, monkeypatch):
    (tmp_path / "Guvenen.rda").write_bytes(b"another file")
    monkeypatch.setenv("MEDDE_DATA", str(tmp_path))
    with pytest.raises(OSError, match="checksum"):
        datasets.fetch_guvenen(url=f"{server}/right")
