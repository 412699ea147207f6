"""The half of the data tab that recovers a real signal or picture."""

from functools import cache
from typing import Any

from ...experiments.sensing import Recovery, Sensing, recover
from ...figures.media import Gallery
from ...files import Upload
from ...files.media import SAMPLES, Media, quality, read_media, sample
from ...pausing import Work
from ...problems.bases import BASES
from ...solvers.methods import label
from ...solvers.result import duration
from .. import fields
from ..fields import whole_stops
from ..session import at_once
from ..sheet import Item, row, text, upload
from .base import Tab, failure

_RATIOS = [round(0.05 * i, 2) for i in range(1, 17)]
_sample = cache(sample)


class RealSignal:
    def __init__(self, tab: Tab) -> None:
        self._tab, self._gallery = tab, Gallery()
        self.layout = self._gallery.layout
        self._reading: Upload | None = None
        self._uploaded: Media | None = None

    def _received(self, file: Upload) -> None:
        self._reading = file

    def _original(self) -> Media | None:
        s = self._tab.session
        if file := self._reading:
            read = at_once(lambda: read_media(file, **s.limits.for_files))
            if (progress := s.fetch("data-media-read", id(file), read, slow=True)).done:
                self._reading = None
                s.drop("data-media-read")
                if progress.error:
                    s.say(progress.error)
                else:
                    self._uploaded = progress.value
                    s.set(sample="upload", terms=0)
        if s.view.sample == "upload":
            return self._uploaded
        key = s.view.sample
        return s.fetch("data-media-sample", key, at_once(lambda: _sample(key)), slow=True).value

    def draw(self, switch: Item) -> tuple[list[Item | None], bool]:
        s, view, media = self._tab.session, self._tab.session.view, self._original()
        names = SAMPLES | ({"upload": "Your upload"} if self._uploaded or view.sample == "upload" else {})
        chooser = row(
            switch, fields.select(s, "sample", names, on=lambda key: s.set(sample=key, terms=0)),
            upload("media", "Upload a PNG, JPEG, WAV or column", self._received, s.limits.upload_bytes), tone="wide",
        )  # fmt: skip
        if media is None:
            waiting = view.sample == "upload" and not self._reading
            return [chooser, text("A link does not carry an upload: choose the file." if waiting else "Reading…")], True
        n, a = media.values.size, s.run.algorithm
        m = max(1, round(view.ratio * n))
        k = min(m, view.terms or max(1, m // 5))
        methods = [name for name in a.methods if name != "bp" or m * n <= 2**19]
        job = Sensing(media, view.basis, m, k, tuple(map(a.variant, methods)), a.max_iter, s.run.problem.seed)

        def start() -> Work[Recovery]:
            s.limits.check_size(m, n, generated=False)
            return recover(job)

        shared = view.sample != "upload"
        progress = s.fetch("data-media", job.key, start, shared=shared, slow="bp" in methods, wait=False)
        if progress.value and self._tab.fresh("gallery", progress.value):
            self._gallery.update(media.values, self._tiles(job, progress.value, progress.done))
        left_out = " BP is left out: it would take many minutes at this size." * (methods != a.methods)
        words = f"{m:,} random measurements of {n:,} values, by the methods in the sidebar. {' '.join(media.notes)}"
        return [
            chooser,
            row(
                fields.select(s, "basis", BASES), fields.slider(s, "ratio", _RATIOS, help=None),
                fields.slider(s, "terms", whole_stops(1, max(1, m // 2)), "k", value=k, help=None), tone="wide",
            ),
            text(words + left_out, "soft", lead=media.title + "."),
            failure(progress.error),
        ], not progress.done or self._reading is not None  # fmt: skip

    def _tiles(self, job: Sensing, state: Recovery, done: bool) -> list[Any]:
        def score(values: Any, remark: str) -> str:
            return "Waiting…" if values is None else "{} {:.1f} dB. {}".format(*quality(job.media, values), remark)

        tiles = [
            ("Original", "What is being measured.", None, job.media.values),
            (f"Best {job.k} terms", score(state.best, "The ceiling."), None, state.best),
            ("Least squares", score(state.least_squares, "No sparsity."), None, state.least_squares),
        ]
        for variant in job.variants:
            values, iterations, seconds = state.answers.get(variant.method, (None, 0, 0.0))
            remark = duration(seconds) if done else f"Iteration {iterations}…"
            tiles.append((label(variant.method), score(values, remark), variant.method, values))  # type: ignore[arg-type]
        return tiles
