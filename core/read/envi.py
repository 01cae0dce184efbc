"""What GDAL's ENVI driver leaves to its caller."""

from __future__ import annotations

import codecs
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader

from ..errors import SruscError

_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_DATA_SUFFIXES = ("", ".img", ".dat", ".bil", ".bip", ".bsq", ".raw", ".bin")


def _data_file(path: str) -> str:
    """`path`, or the data file beside it if it is a header."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == ".hdr":
        for ending in _DATA_SUFFIXES:
            for candidate in (stem + ending, stem + ending.upper()):
                if os.path.isfile(candidate):
                    return candidate
    return path


def _header_file(path: str) -> Path | None:
    stems = (path, os.path.splitext(path)[0])
    return next((Path(s + e) for s in stems for e in (".hdr", ".HDR") if os.path.isfile(s + e)), None)


@contextmanager
def openable(path: str) -> Iterator[str]:
    """A name by which GDAL can open `path`.

    GDAL rejects a header with a byte-order mark, as Windows editors save it, so a link to
    the data is paired with a plain copy in a temporary folder.
    """
    path = _data_file(path)
    header = _header_file(path)
    if header is None or not header.read_bytes().startswith((codecs.BOM_UTF8, *_UTF16_MARKS)):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="srusc-") as folder:
        link = Path(folder, "data")
        link.with_suffix(".hdr").write_text(_header_text(header), encoding="utf-8")
        link.symlink_to(os.path.abspath(path))
        yield str(link)


def _header_text(header: Path) -> str:
    raw = header.read_bytes()
    try:
        text = raw.decode("utf-16" if raw.startswith(_UTF16_MARKS) else "utf-8-sig")
    except UnicodeError:
        text = raw.decode("cp1252", errors="replace")
    return "".join(f"{line}\n" for line in text.splitlines() if not line.lstrip().startswith(";"))


def header_problem(path: str) -> SruscError | None:
    """Why GDAL could not open a file that has a header beside it."""
    header = _header_file(path)
    if header is None:
        return None
    return SruscError(
        f"{path} cannot be opened with its header {header.name}. Save the header as UTF-8 with no byte-order "
        "mark and ENVI as its first line, check its samples, lines, bands and data type, and check that the data "
        "file is whole."
    )


def header_fields(dataset: DatasetReader) -> dict[str, str]:
    """The header's fields by lower-case name.

    Read here because GDAL drops or garbles fields with unusual case, spacing or encoding.
    """
    header = _header_file(dataset.name) if dataset.driver == "ENVI" else None
    if header is None:
        try:
            return {key.lower().replace("_", " "): value for key, value in dataset.tags(ns="ENVI").items()}
        except UnicodeError:
            return {}
    fields = re.findall(r"^([^=\n]+)=[^\S\n]*(\{[^}]*\}|.*)", _header_text(header), re.MULTILINE)
    return {" ".join(key.lower().split()): value.strip() for key, value in fields}


def band_list(fields: dict[str, str], name: str, count: int) -> list[str]:
    """A field with one entry a band; empty strings where there is no such list."""
    entries = [entry.strip() for entry in fields.get(name, "").strip("{}, \t\n").split(",")]
    return entries if len(entries) == count else [""] * count


def check(path: str, dataset: DatasetReader, fields: dict[str, str]) -> None:
    """Refuse what GDAL would read wrongly without a word, such as a short file as zeros."""
    if dataset.driver != "ENVI":
        return
    if fields.get("bbl") and not all(band_list(fields, "bbl", dataset.count)):
        raise SruscError(
            f"The bad-band list (bbl) in the header of {path} does not have one entry for each of its "
            f"{dataset.count} bands. Mend or remove that list."
        )
    if not os.path.isfile(dataset.name) or fields.get("file compression", "0") != "0":
        return
    offset = fields.get("header offset", "0")
    expected = dataset.width * dataset.height * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    expected += int(offset) if offset.isdecimal() else 0
    size = os.path.getsize(dataset.name)
    if size < expected:
        raise SruscError(
            f"{path} is truncated: its header describes {expected:,} bytes and it has {size:,}. "
            "Copy or download it again, or mend the header."
        )
