"""The code that reproduces each view of the Photographs page."""

import numpy as np

from engine.analysis.metrics import MetricName
from engine.analysis.rivals.photo_codecs import JPEG_XL, jpeg_xl_distance, photo_codecs
from engine.entropy import bitstream
from engine.experiments.photographs.jobs import CODEC, EMBEDDED, TUNED_STEP, OneStepJob
from engine.experiments.photographs.results import AtRate, PhotoFile
from pages.common.content import snippets

YOUR_PHOTO = "photograph.webp"


def _is_colour(stream: np.ndarray) -> bool:
    return bitstream.unpack(stream.tobytes()).layout == bitstream.Layout.COLOUR


def pixels(photo: str, stream: np.ndarray) -> None:
    if photo in EMBEDDED:
        snippets.offer('pixels = engine.source("photos").photograph({photo})', photo=photo)
    else:
        snippets.offer(
            """
            from PIL import Image
            # The file of the button "Download the photograph as it was coded".
            pixels = np.asarray(Image.open({file}).convert({mode}))
            """,
            file=YOUR_PHOTO,
            mode="RGB" if _is_colour(stream) else "L",
        )


def _coded(photo: str, rate: AtRate) -> None:
    pixels(photo, rate.stream)
    snippets.offer(
        """
        import numpy as np
        area = pixels.shape[0] * pixels.shape[1]
        codec = engine.load({codec})
        step = {step}  # found by search, for just under {target} bits per pixel
        stream = codec.compress(pixels[None], step=step)
        """,
        codec=CODEC,
        step=rate.step,
        target=rate.target,
    )


def _rival(rival: PhotoFile, metric: MetricName, shape: tuple[int, ...]) -> None:
    options = photo_codecs(metric)[rival.name].options_for(np.empty(shape))
    assert rival.quality is not None
    if rival.name == JPEG_XL:
        snippets.offer(
            """
            import imagecodecs
            # The distance whose file is nearest in size to ours.
            file = imagecodecs.jpegxl_encode(pixels, distance={distance}, lossless=False{options})
            report({name}, len(file), imagecodecs.jpegxl_decode(file))
            """,
            distance=jpeg_xl_distance(rival.quality),
            name=rival.name,
            options=snippets.keywords(options),
        )
        return
    if "qtables" in options:
        tables = (f"[{table[0]}] * 64" for table in options["qtables"])
        options["qtables"] = snippets.Call(f"[{', '.join(tables)}]")
    snippets.offer(
        """
        import io
        from PIL import Image
        # The quality whose file is nearest in size to ours.
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, {name}, quality={quality}, max_threads=1{options})
        decoded = Image.open(file).convert("RGB" if pixels.ndim == 3 else "L")
        report({name}, len(file.getvalue()), np.asarray(decoded))
        """,
        name=rival.name,
        quality=rival.quality,
        options=snippets.keywords(options),
    )


def comparison(photo: str, rate: AtRate, rival: str, metric: MetricName) -> None:
    _coded(photo, rate)
    snippets.offer(
        """
        def report(name, size, decoded):
            print(name, size, "bytes,", 8 * size / area, "bits per pixel")
            for title, score in engine.experiments.photo_scores(pixels, decoded).items():
                print("   ", title, score)

        report("Ours", len(stream), np.rint(255 * codec.decompress(stream)[0]).astype(np.uint8))
        """
    )
    for version in rate.versions:
        if version.name == rival:
            _rival(version, metric, (0, 0, 3) if _is_colour(rate.stream) else (0, 0))


def bit_map(photo: str, rate: AtRate) -> None:
    _coded(photo, rate)
    snippets.offer(
        """
        print(8 * len(stream) / area, "bits per pixel")
        bits = codec.inspect(pixels[None], step).bits[0]  # by row, column and latent
        blocks = np.sort(bits.sum(axis=2), axis=None)[::-1]
        print(blocks[: max(len(blocks) // 5, 1)].sum() / blocks.sum(), "in the costliest fifth")
        """
    )


def _kodak_curve() -> None:
    snippets.offer(
        """
        import numpy as np
        from pathlib import Path
        from PIL import Image
        # The 24 Kodak photographs do not come with Ratescope.
        files = sorted(Path("path/to/kodak").glob("*.png"))
        images = [np.asarray(Image.open(file).convert("RGB")) for file in files]

        def print_curve(codec, steps):
            for step in steps:
                rates, psnrs = [], []
                for pixels in images:
                    stream = codec.compress(pixels[None], step=step)
                    decoded = np.rint(255 * codec.decompress(stream)[0].clip(0, 1))
                    rates.append(8 * len(stream) / pixels[..., 0].size)
                    psnrs.append(10 * np.log10(255**2 / np.mean((decoded - pixels) ** 2)))
                print(np.mean(rates), "bits per pixel,", np.mean(psnrs), "dB")

        codec = engine.load({codec})
        """,
        codec=CODEC,
    )


def kodak(steps: np.ndarray, metric: MetricName) -> None:
    snippets.offer(
        """
        # The 24 Kodak photographs do not come with Ratescope.
        report = engine.check({codec}, "path/to/kodak", sweep=dict(step={steps}), score={score})
        print(*report.comparisons(), sep="\\n")
        for curve in report.curves:
            print(curve.name, curve.points)
        """,
        codec=CODEC,
        steps=steps.tolist(),
        score=metric,
    )


def densities(step: float) -> None:
    _kodak_curve()
    snippets.offer(
        """
        # The rate of real streams. The page's two estimates score plainly rounded latents, by
        #   ratescope rebuild FOLDER --only density --photos CID22 --kodak KODAK
        print_curve(codec, [{step}])
        """,
        step=step,
    )


def one_step(steps: np.ndarray) -> None:
    _kodak_curve()
    snippets.offer(
        """
        # The page's run kept other photographs of CID22 apart, so its figures differ a little.
        tuning = dict(start=codec, steps={updates}, pace=0.2)
        for span in (dict(), dict(finest={tuned}, coarsest={tuned})):
            print_curve(engine.train("path/to/cid22", "conv", **tuning, **span), {steps})
        """,
        updates=OneStepJob().steps,
        tuned=TUNED_STEP,
        steps=steps.tolist(),
    )
