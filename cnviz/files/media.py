"""Real signals and pictures, made small enough to recover while someone watches."""

import io
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, choice, whole
from .load import load_signal
from .source import MAX_BYTES, MAX_ENTRIES, File, Options, Source

SAMPLES = {"ecg": "Heartbeats (ECG)", "photo": "Photograph (camera)"}
_PICTURES = ("png", "jpg", "jpeg")
_OTHER_MEDIA = ("gif", "bmp", "tif", "tiff", "webp", "heic", "svg", "mp3", "m4a", "ogg", "flac", "aiff")
_MOST_AVERAGED = 4  # longer runs would blur away the detail of a long recording
_MOST_DECIBELS = 300.0  # about the precision of float64


@dataclass(frozen=True, eq=False)
class Media:
    """A 1-D signal, or a 2-D grey picture in [0, 1] with row 0 at the top."""

    values: Array
    title: str
    notes: tuple[str, ...] = ()
    """Plain sentences on where it is from and how it was reduced."""
    peak: float | None = None
    """The value of white in a picture; None for a signal."""


def sample(key: str, *, max_side: int = 64, max_length: int = 1024) -> Media:
    """One of `SAMPLES`, from the data that comes with PyWavelets."""
    import pywt.data
    from PIL import Image

    key = choice("sample", key, SAMPLES)
    max_side, max_length = whole("max_side", max_side), whole("max_length", max_length)
    if key == "ecg":
        notes = ["An electrocardiogram of 1,024 samples, from the example data of PyWavelets."]
        return Media(_shortened(pywt.data.ecg().astype(np.float64), max_length, notes), SAMPLES[key], tuple(notes))
    notes = ["Photograph by Lav Varshney (CC0), from the example data of PyWavelets."]
    values = _shrunk(_grey(Image.fromarray(pywt.data.camera()), notes), max_side, notes)
    return Media(values, SAMPLES[key], tuple(notes), 1.0)


def read_media(
    source: Source,
    *,
    max_side: int = 64,
    max_length: int = 1024,
    decimal: str | None = None,
    max_bytes: int = MAX_BYTES,
    max_entries: int = MAX_ENTRIES,
) -> Media:
    """Read a PNG, a JPEG, a WAV, or a column of numbers in any format that `load_problem` reads.

    A picture is reduced to at most `max_side`² pixels, and a signal to `max_length` samples. A file with more than
    `max_bytes`, or more pixels or samples than `max_entries`, is refused.
    """
    max_side, max_length = whole("max_side", max_side), whole("max_length", max_length)
    file = File.open("source", source, Options(max_bytes, max_entries, decimal=decimal), [])
    suffix = file.name.lower().rpartition(".")[2]
    sound = file.data[:4] in (b"RIFF", b"RIFX", b"RF64") and file.data[8:12] == b"WAVE"
    if file.data.startswith((b"\x89PNG", b"\xff\xd8\xff")) or (suffix in _PICTURES and not sound):
        values = _shrunk(_picture(file), max_side, file.notes)
    elif sound or suffix == "wav":
        values = _sound(file, max_length)
    elif suffix in _OTHER_MEDIA:
        raise file.error(f".{suffix} is not supported. Convert it to PNG, JPEG or WAV.")
    else:
        values = _shortened(load_signal(file), max_length, file.notes)
    if values.size < 2:
        raise file.error("it has only one value, so there is nothing to recover. Use a longer signal or a picture.")
    return Media(values, file.name, tuple(file.notes), 1.0 if values.ndim == 2 else None)


def quality(media: Media, estimate: ArrayLike) -> tuple[str, float]:
    """("PSNR", dB) for a picture or ("SNR", dB) for a signal: 300 dB at best, and −300 dB if it is not finite."""
    values, guess = media.values, np.asarray(estimate, dtype=np.float64)
    if guess.shape not in (values.shape, (values.size,)):
        raise ValueError(f"estimate must have shape {values.shape}, not {guess.shape}")
    name = "SNR" if media.peak is None else "PSNR"
    if not np.isfinite(guess).all():
        return name, -_MOST_DECIBELS
    scale = float(max(np.abs(values).max(), np.abs(guess).max(), media.peak or 0.0)) or 1.0
    error = math.hypot(*(values.ravel() / scale - guess.ravel() / scale))
    signal = math.hypot(*(values / scale)) if media.peak is None else media.peak / scale * math.sqrt(values.size)
    if not error or not signal:
        return name, -_MOST_DECIBELS if error else _MOST_DECIBELS
    return name, max(-_MOST_DECIBELS, min(20 * (math.log10(signal) - math.log10(error)), _MOST_DECIBELS))


def _picture(file: File) -> Any:
    from PIL import ExifTags, Image, ImageOps

    with file.decoding("a PNG or JPEG picture"):
        try:
            image = Image.open(io.BytesIO(file.data), formats=("PNG", "JPEG"))
        except Image.DecompressionBombError:
            raise file.error("it has more pixels than the limit for decoding. Use a smaller picture.") from None
        file.allow_shape(*image.size)
        image.load()
        if getattr(image, "n_frames", 1) > 1:
            file.notes.append("Used the first frame only.")
        if image.getexif().get(ExifTags.Base.Orientation) in range(2, 9):
            ImageOps.exif_transpose(image, in_place=True)
            file.notes.append("Turned upright, as the camera marked it.")
        return _grey(image, file.notes)


def _grey(image: Any, notes: list[str]) -> Any:
    """The picture in Pillow's floating-point mode, from 0 for black to 65535 for white."""
    from PIL import Image

    if image.mode.startswith("I"):
        return image.convert("F")
    if image.has_transparency_data:
        image = image.convert("RGBA")
        if image.getextrema()[3][0] < 255:
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
            notes.append("Transparent parts were put on white.")
    if image.mode not in ("1", "L"):
        image = image.convert("RGB")
        notes.append("Converted to grey.")
    return image.convert("F").point(lambda value: value * 257)


def _shrunk(image: Any, max_side: int, notes: list[str]) -> Array:
    from PIL import Image

    (width, height), most = image.size, max_side**2
    if width * height > most:
        short, long = sorted(image.size)
        new_short = max(1, math.isqrt(most * short // long))
        new_long = min(round(new_short * long / short), most // new_short)
        image = image.resize((new_long, new_short) if width > height else (new_short, new_long), Image.Resampling.BOX)
        notes.append(f"Reduced from {width}×{height} to {image.width}×{image.height} pixels by averaging.")
    return np.clip(np.asarray(image, dtype=np.float64) / 65535, 0, 1)


def _sound(file: File, max_length: int) -> Array:
    """The loudest stretch. Resampling seconds of sound to `max_length` samples would leave nothing audible."""
    from scipy.io import wavfile

    with file.decoding("a WAV file with PCM or floating-point samples"):
        rate, stored = wavfile.read(io.BytesIO(file.data))
        file.allow_shape(*stored.shape)
        if not stored.size or not rate:
            raise file.error("it has no samples. Record or export it again.")
        values = stored.reshape(len(stored), -1).mean(axis=1, dtype=np.float64)
    if not (usable := np.abs(values) < 1e100).all():
        raise file.error(f"sample {usable.argmin() + 1:,} is not a finite number of usable size. Export it again.")
    if file.data.startswith(b"RIFF") and int.from_bytes(file.data[4:8], "little") > len(file.data):
        file.notes.append(f"The file is shorter than it declares, and has only {len(values):,} samples.")
    if stored.dtype.kind != "f":
        full = 2.0 ** (8 * stored.itemsize - 1)
        values = values / full - (stored.dtype.kind == "u")
    if stored.ndim == 2:
        file.notes.append(f"Averaged {stored.shape[1]} channels into one.")
    if len(values) <= max_length:
        return values
    energy = np.cumsum(np.concatenate([[0.0], np.square(values - values.mean())]))
    start = int(np.argmax(energy[max_length:] - energy[:-max_length]))
    file.notes.append(
        f"Kept the loudest {max_length:,} of {len(values):,} samples: {1000 * max_length / rate:,.1f} ms "
        f"from {start / rate:.3f} s, at the original {rate:,} Hz."
    )
    return values[start : start + max_length].copy()


def _shortened(values: Array, max_length: int, notes: list[str]) -> Array:
    if len(values) <= max_length:
        return values
    run = min(math.ceil(len(values) / max_length), _MOST_AVERAGED)
    kept = values[: run * max_length]
    if len(kept) < len(values):
        notes.append(f"Kept the first {len(kept):,} of {len(values):,} samples.")
    starts = np.arange(0, len(kept), run)
    notes.append(f"Reduced {len(kept):,} samples to {len(starts):,} by averaging runs of {run}.")
    return np.add.reduceat(kept / run, starts) * (run / np.diff(starts, append=len(kept)))
