import importlib.util
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

# The checkout is the package `srusc`, whatever its folder is called.
_spec = importlib.util.spec_from_file_location("srusc", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)])
sys.modules["srusc"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["srusc"])

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "scenes").is_dir():
        reason = "the real scenes are not in ../shared"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def child_env(tmp_path_factory):
    """An environment in which child processes import this checkout as `srusc`."""
    folder = tmp_path_factory.mktemp("importable")
    (folder / "srusc").symlink_to(ROOT, target_is_directory=True)
    return {**os.environ, "PYTHONPATH": str(folder), "QGIS_PLUGINPATH": str(folder)}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def clean_map(tmp_path_factory):
    """The map of `helpers.CUBE`, which every other form of it must give too."""
    from helpers import CUBE, map_of, write

    folder = tmp_path_factory.mktemp("clean")
    return map_of(write(folder / "clean.tif", CUBE), folder / "map.tif")
