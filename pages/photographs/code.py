"""The code that reproduces each view of the Photographs page."""

import numpy as np

from engine.entropy import bitstream
from engine.experiments.photographs.jobs import CODEC, EMBEDDED, TUNED_STEP, OneStepJob
from engine.experiments.photographs.results import AtRate
from pages.common.content import snippets

YOUR_PHOTO = "photograph.webp"


def _coded(photo: str, rate: AtRate) -> None:
    if photo in EMBEDDED:
        snippets.offer('pixels = engine.source("photos").photograph({photo})', photo=photo)
    else:
        is_colour = bitstream.unpack(rate.stream.tobytes()).layout == bitstream.Layout.COLOUR
        snippets.offer(
            """
            from PIL import Image
            # The file of the button "Download the photograph as it was coded".
            pixels = np.asarray(Image.open({file}).convert({mode}))
            """,
            file=YOUR_PHOTO,
            mode="RGB" if is_colour else "L",
        )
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


def comparison(photo: str, rate: AtRate, rival: str) -> None:
    _coded(photo, rate)
    snippets.offer(
        """
        import torch
        from pytorch_msssim import ms_ssim
        def report(name, size, decoded):
            pair = np.array([np.atleast_3d(pixels), np.atleast_3d(decoded)], np.float32)
            x, y = torch.tensor(pair / 255).permute(0, 3, 1, 2)
            psnr = -10 * float((x - y).square().mean().log10())
            print(name, size, "bytes,", 8 * size / area, "bits per pixel,", psnr, "dB")
            if min(pixels.shape[:2]) > 160:
                print("MS-SSIM", float(ms_ssim(x[None], y[None], data_range=1)))

        report("Ours", len(stream), np.rint(255 * codec.decompress(stream)[0].clip(0, 1)))
        """
    )
    if rival not in [version.name for version in rate.versions]:
        return
    snippets.offer(
        """
        import io
        from bisect import bisect
        from PIL import Image
        def saved(quality):
            buffer = io.BytesIO()
            Image.fromarray(pixels).save(buffer, {rival}, quality=quality)
            return buffer.getvalue()

        # The quality whose file is nearest in size to ours.
        above = bisect(range(101), len(stream), 1, 100, key=lambda quality: len(saved(quality)))
        file = min(saved(above - 1), saved(above), key=lambda file: abs(len(file) - len(stream)))
        decoded = Image.open(io.BytesIO(file)).convert("RGB" if pixels.ndim == 3 else "L")
        report({rival}, len(file), decoded)
        """,
        rival=rival,
    )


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


def kodak(steps: np.ndarray) -> None:
    _kodak_curve()
    snippets.offer("print_curve(codec, {steps})", steps=steps.tolist())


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
