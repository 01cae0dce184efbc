"""Inline SVG figures."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .page import Markup, tag

_WIDTH, _HEIGHT = 820, 340
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 790, 14, 292
_ACCENT = "#d1495b"


@dataclass(frozen=True)
class _Axes:
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def x(self, value: float) -> float:
        return round(_LEFT + _share(value, self.x_range) * (_RIGHT - _LEFT), 1)

    def y(self, value: float) -> float:
        return round(_BOTTOM - _share(value, self.y_range) * (_BOTTOM - _TOP), 1)

    def line(self, xs: Sequence[float], ys: Sequence[float], colour: str, width: float, title: str) -> Markup:
        points = [f"{self.x(x)},{self.y(y)}" for x, y in zip(xs, ys)]
        if len(points) == 1:  # a lone value shows as a dash
            points = [f"{self.x(xs[0]) + reach},{self.y(ys[0])}" for reach in (-30, 30)]
        return tag(
            "polyline", tag("title", title), points=" ".join(points), fill="none", stroke=colour, stroke_width=width
        )

    def figure(
        self, x_ticks: Sequence[tuple[float, str]], x_title: str, y_title: str, marks: Sequence[Markup]
    ) -> Markup:
        frame = []
        for value in _round_steps(*self.y_range):
            frame.append(tag("line", x1=_LEFT, x2=_RIGHT, y1=self.y(value), y2=self.y(value), stroke="#e3e6e9"))
            frame.append(tag("text", f"{value:.6g}", x=_LEFT - 8, y=self.y(value) + 4, text_anchor="end"))
        frame += [tag("text", text, x=self.x(at), y=_BOTTOM + 18, text_anchor="middle") for at, text in x_ticks]
        frame.append(tag("text", x_title, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 6, text_anchor="middle"))
        frame.append(tag("text", y_title, transform=f"translate(12,{_BOTTOM / 2}) rotate(-90)", text_anchor="middle"))
        return _svg(_WIDTH, _HEIGHT, f"{y_title} against {x_title}", *frame, *marks)


def _share(value: float, span: tuple[float, float]) -> float:
    return float((value - span[0]) / (span[1] - span[0])) if span[1] > span[0] else 0.5


def _round_steps(low: float, high: float) -> list[float]:
    if high <= low:
        return [low]
    power = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 7 >= high - low)
    return [float(step * index) for index in range(int(np.ceil(low / step)), int(np.floor(high / step)) + 1)]


def _svg(width: int, height: int, label: str, *content: Markup) -> Markup:
    return tag(
        "svg", *content, viewBox=f"0 0 {width} {height}", width=width, height=height, role="img", aria_label=label
    )


def eigenvalue_chart(eigengap: Mapping[str, Any], clusters: int) -> Markup:
    """One line for each eigenvalue, with the gap after eigenvalue `clusters` marked at the chosen sigma."""
    sigmas, values = np.log(eigengap["sigmas"]).tolist(), np.array(eigengap["eigenvalues"])
    axes = _Axes((sigmas[0], sigmas[-1]), (0, max(1.05 * values.max(), 1e-3)))
    marks = []
    half = (_RIGHT - _LEFT) / max(2 * (len(sigmas) - 1), 1)
    for at, usable in zip(sigmas, eigengap["usable"]):
        if not usable and any(eigengap["usable"]):
            left, right = max(axes.x(at) - half, _LEFT), min(axes.x(at) + half, _RIGHT)
            marks.append(
                tag("rect", x=left, width=right - left, y=_TOP, height=_BOTTOM - _TOP, fill="#000", opacity=0.06)
            )
    for number, curve in enumerate(values.T, 1):
        colour, width = ("#3a78c9" if number <= clusters else "#9aa3ab"), 2.4 if number - clusters in (0, 1) else 1.2
        marks.append(axes.line(sigmas, curve, colour, width, f"Eigenvalue {number}"))
    at = eigengap["sigma_index"]
    x, (low, high) = axes.x(sigmas[at]), values[at, clusters - 1 : clusters + 1]
    marks.append(
        tag("path", d=f"M{x - 6},{axes.y(low)}h12h-6V{axes.y(high)}h-6h12", stroke=_ACCENT, stroke_width=3, fill="none")
    )
    side = -1 if x > _WIDTH / 2 else 1
    marks.append(
        tag(
            "text",
            f"{clusters} clusters: gap {high - low:.2f}",
            x=x + 10 * side,
            y=axes.y((low + high) / 2) + 4,
            text_anchor="end" if side < 0 else "start",
            style=f"fill:{_ACCENT};font-weight:700;paint-order:stroke;stroke:#fff;stroke-width:4px",
        )
    )
    ticks = [(log, f"{sigma:.3g}" if sigma < 100 else f"{sigma:.0f}") for log, sigma in zip(sigmas, eigengap["sigmas"])]
    return axes.figure(ticks, "Scale (sigma): fine to coarse", "Eigenvalue", marks)


def spectra_chart(bands: Sequence[Mapping[str, Any]], clusters: Sequence[Mapping[str, Any]]) -> Markup:
    by_wavelength = all(band["wavelength_nm"] for band in bands)
    xs = np.array([band["wavelength_nm" if by_wavelength else "number"] for band in bands], float)
    means = np.array([cluster["mean"] for cluster in clusters])
    margin = 0.04 * np.ptp(means)
    axes = _Axes((xs.min(), xs.max()), (means.min() - margin, means.max() + margin))
    order = np.argsort(xs, kind="stable")
    # A hyperspectral curve breaks where bands were dropped, so that it claims nothing there.
    steps = np.diff(xs[order])
    runs = np.split(order, np.flatnonzero(steps > 4 * np.median(steps)) + 1) if len(xs) > 30 else [order]
    marks = [
        axes.line(list(xs[run]), mean[run], cluster["colour"], 2, cluster["name"])
        for cluster, mean in zip(clusters, means)
        for run in runs
        if len(run) > 1 or len(runs) == 1
    ]
    ticks = [(at, f"{at:g}") for at in _round_steps(xs.min(), xs.max()) if by_wavelength or at.is_integer()]
    return axes.figure(ticks, "Wavelength (nm)" if by_wavelength else "Band", "Mean value", marks)


def map_preview(labels: np.ndarray, colours: Sequence[str]) -> Markup:
    """`labels` from 1 in `colours`, as a PNG inside the SVG."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width = labels.shape
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        [
            chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0)),
            chunk(b"PLTE", bytes(3) + b"".join(bytes.fromhex(colour[1:]) for colour in colours)),
            chunk(b"tRNS", b"\0"),
            chunk(b"IDAT", zlib.compress(np.pad(labels, ((0, 0), (1, 0))).tobytes())),
            chunk(b"IEND", b""),
        ]
    )
    zoom = min(_WIDTH / width, 520 / height)
    width, height = max(4, round(width * zoom)), max(4, round(height * zoom))
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    image = tag(
        "image", href=source, width=width, height=height, preserveAspectRatio="none", style="image-rendering:pixelated"
    )
    return _svg(width, height, "Preview of the cluster map", image)
