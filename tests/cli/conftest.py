import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PARCOMP_LEVEL", "1")  # The level that starts quickest.
    for name in ("BZIP2", "BZIP"):
        monkeypatch.delenv(name, raising=False)
