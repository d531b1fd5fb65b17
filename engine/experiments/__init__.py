"""What each page asks for: jobs that train, measure and compare; and their shipped results."""

from engine.lazy import exporting

__all__, __getattr__, __dir__ = exporting(
    __name__,
    DigitTask="experiments.invariance.digits:DigitTask",
    PiecewiseLinear="entropy.piecewise:PiecewiseLinear",
    PlaneTask="experiments.invariance.plane:PlaneTask",
    SnrScorer="experiments.allocation.budgets:Scorer",
    busiest_latents="experiments.entropy.comparisons:busiest_latents",
    code_latent="experiments.coding:code_latent",
    code_coin_flips="experiments.invariance.coins:code_coin_flips",
    code_gaussians="experiments.coding:code_gaussians",
    code_with_lattice="experiments.coding:code_with_lattice",
    compare_tables="experiments.coding:compare_tables",
    bits_of="entropy.by_hand:bits_of",
    library_coded="entropy.by_hand:library_coded",
    blahut_arimoto_steps="theory.blahut_arimoto:iterations",
    compare_priors="experiments.entropy.comparisons:compare_priors",
    drawn_digit="experiments.invariance.drawing:drawn_digit",
    from_scratch="training.perceptual.rivals:from_scratch",
    photo_scores="analysis.metrics:photo_scores",
    posed="experiments.invariance.drawing:posed",
    score_decoders="experiments.perception.realism:score_decoders",
    stored_result="experiments.shipped:stored_result",
    try_hyperprior="experiments.entropy.comparisons:try_hyperprior",
    fit_density="entropy.piecewise:descend",
    mix_decoders="experiments.perception.rescaling:mix_decoders",
    rounding_gap="experiments.entropy.comparisons:rounding_gap",
    train_autoencoders="experiments.allocation.alignment:train_autoencoders",
)
