"""How close the shipped codecs come to the best known for one sample at a time, from real bytes.

python -m benchmarks.quality [MNIST_FOLDER]
"""

import sys

import engine
from engine.theory.sawbridge import entropy_distortion

SEED = 2024


def main(mnist: str | None = None) -> None:
    for source, lams in (("banana", (0.5, 2, 8, 32)), ("gaussian", (2, 8, 32))):
        x = engine.source(source).held_out(2_000_000, SEED)
        for method in ("ecvq", "ntc", "linear"):
            costs = [
                engine.evaluate(engine.load(f"{source}-{method}-{lam}"), x).cost for lam in lams
            ]
            print(
                source, method, *(f"J({lam}) = {j:.3f}" for lam, j in zip(lams, costs, strict=True))
            )

    x = engine.source("sawbridge").held_out(50_000, SEED)
    for lam in engine.source("sawbridge").ladder():
        point = engine.evaluate(engine.load(f"sawbridge-ntc-{lam:g}"), x)
        gap = point.rate - entropy_distortion(point.distortion)
        print(f"sawbridge ntc λ = {lam:g}: R = {point.rate:.3f}, R − H(Δ) = {gap:+.3f}")

    x = engine.source("banana").held_out(500_000, SEED)
    for lam in engine.source("banana").ladder():
        own, best = (
            engine.evaluate(engine.load(f"banana-{m}-{lam:g}"), x) for m in ("ntc", "ecvq")
        )
        print(f"banana λ = {lam:g}: ntc is {(own.cost or 0) / (best.cost or 1) - 1:+.2%} on ecvq")

    for method in ("ntc-{}-conv", "ntc-{}", "linear-{}") if mnist else ():
        for lam in (2000, 8000):
            point = engine.evaluate(engine.load(f"mnist-{method.format(lam)}"), mnist)
            excess = point.payload_bytes - point.estimated_rate * point.samples / 8
            print(
                f"mnist-{method.format(lam)}: R = {point.rate:.2f}, D = {point.distortion:.5f}, "
                f"J = {point.cost:.2f}, {point.payload_bytes} bytes, {excess:+.1f} on the estimate"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
