import io
import struct
import wave
import zlib

import numpy as np
import pytest
import pywt.data
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import wavfile

from cnviz.files import FileError, Upload
from cnviz.files.media import Media, quality, read_media, sample

GREY = np.arange(48, dtype=np.uint8).reshape(6, 8) * 5
TONE = 0.5 * np.sin(np.arange(200) / 5)


def picture(image, kind="png", **options):
    out = io.BytesIO()
    image.save(out, kind, **options)
    return Upload(f"p.{kind}", out.getvalue())


def sound(samples):
    out = io.BytesIO()
    wavfile.write(out, 8000, samples)
    return Upload("s.wav", out.getvalue())


def column(values):
    return Upload("c.csv", "\n".join(map(str, values)).encode())


def test_samples_are_those_of_pywavelets_with_credit():
    photo, ecg = sample("photo"), sample("ecg")
    assert_allclose(photo.values, pywt.data.camera().reshape(64, 8, 64, 8).mean(axis=(1, 3)) / 255, atol=1e-6)
    assert_array_equal(ecg.values, pywt.data.ecg())
    assert (photo.peak, ecg.peak) == (1, None)
    assert "Lav Varshney" in photo.notes[0]
    assert sample("ecg", max_length=256).values.shape == (256,)


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA", "16-bit"])
def test_every_kind_of_png_gives_the_same_grey(mode):
    image = Image.fromarray(GREY.astype(np.uint16) * 257) if mode == "16-bit" else Image.fromarray(GREY).convert(mode)
    assert_allclose(read_media(picture(image)).values, GREY / 255, atol=1e-6)


def test_transparency_is_white_and_colour_is_luma():
    media = read_media(picture(Image.fromarray(np.array([[[0, 0, 0, 0], [255, 0, 0, 255]]], np.uint8))))
    assert_allclose(media.values, [[1, 0.299]], atol=1e-6)
    assert "white" in media.notes[0]


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_a_jpeg_is_turned_upright(mode):
    exif = Image.Exif()
    exif[0x0112] = 6  # the camera was held a quarter turn clockwise
    media = read_media(picture(Image.fromarray(GREY).convert(mode), "jpeg", exif=exif, quality=100))
    assert_allclose(media.values, np.rot90(GREY, -1) / 255, atol=0.02)


@pytest.mark.parametrize(
    ("size", "shape"),
    [((400, 300), (55, 73)), ((100, 400), (128, 32)), ((9000, 1), (1, 4096)), ((100, 20), (20, 100))],
)
def test_a_large_picture_keeps_its_aspect(size, shape):
    media = read_media(picture(Image.new("L", size, 51)))
    assert_allclose(media.values, np.full(shape, 0.2), atol=1e-6)
    assert (f"to {shape[1]}×{shape[0]} pixels" in " ".join(media.notes)) == (size != shape[::-1])


@pytest.mark.parametrize("side", [8000, 12_000, 60_000])
def test_too_many_pixels_are_refused_from_the_header_alone(side):
    data = picture(Image.new("L", (2, 2))).data
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    with pytest.raises(FileError, match="limit"):
        read_media(Upload("p.png", data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_of_every_width(width):
    out, levels = io.BytesIO(), np.round(TONE * 2 ** (8 * width - 1)) + (128 if width == 1 else 0)
    with wave.open(out, "wb") as writer:
        writer.setparams((1, width, 8000, 0, "NONE", ""))
        writer.writeframes(b"".join(int(level).to_bytes(width, "little", signed=width > 1) for level in levels))
    assert_allclose(read_media(Upload("s.wav", out.getvalue())).values, TONE, atol=2.0 ** (-8 * width))


def test_a_long_stereo_sound_gives_its_loudest_stretch():
    mono = np.r_[np.zeros(4000), TONE[1:], np.zeros(3000)]
    media = read_media(sound(np.c_[1.5 * mono, 0.5 * mono].astype(np.float32)), max_length=199)
    assert_allclose(media.values, TONE[1:], atol=1e-7)
    assert "2 channels" in media.notes[0]
    assert "from 0.500 s" in media.notes[1]


def test_a_column_of_numbers_is_averaged_and_then_cut():
    assert_array_equal(read_media(column(["volts", "0,5", "-1,25", "3"])).values, [0.5, -1.25, 3])
    assert_array_equal(read_media(column(["t,v", "0.0,7", "0.1,5", "0.2,6"])).values, [7, 5, 6])
    assert_array_equal(read_media(column(range(5)), max_length=3).values, [0.5, 2.5, 4])
    long = read_media(column(range(100)), max_length=2)
    assert_array_equal(long.values, [1.5, 5.5])
    assert long.notes[0] == "Kept the first 8 of 100 samples."


@pytest.mark.parametrize(
    ("upload", "message"),
    [
        (Upload("p.png", picture(Image.fromarray(GREY)).data[:50]), "cut short"),
        (Upload("p.jpg", b"not a picture"), "not a PNG or JPEG"),
        (picture(Image.fromarray(GREY), "gif"), "Convert it"),
        (Upload("s.wav", sound(TONE).data[:30]), "cut short"),
        (sound(np.zeros(0)), "no samples"),
        (sound(np.array([0, np.nan])), "sample 2"),
        (column([1, "x", 3]), "line 2"),
        (column([1]), "only one value"),
    ],
)
def test_errors_name_the_file_and_the_cause(upload, message):
    with pytest.raises(FileError, match=f"^{upload.name}: .*{message}"):
        read_media(upload)


def test_quality_in_decibels():
    grey, signal = Media(np.full((2, 2), 0.5), "", (), 1.0), Media(np.array([3.0, 4.0]), "")
    assert quality(grey, np.full((2, 2), 0.51)) == ("PSNR", pytest.approx(40))
    assert quality(signal, [3, 4.5]) == ("SNR", pytest.approx(20))
    assert quality(Media(signal.values * 1e300, ""), [3e300, 4.5e300])[1] == pytest.approx(20)
    assert [quality(signal, guess)[1] for guess in ([3, 4], [np.nan, 0], [1e308, -1e308])] == [300, -300, -300]
    assert [quality(Media(np.zeros(2), ""), guess)[1] for guess in ([0, 0], [0, 1])] == [300, -300]
    with pytest.raises(ValueError, match="estimate"):
        quality(signal, [1])
