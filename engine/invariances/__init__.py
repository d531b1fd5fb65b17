"""Changes to a sample that no task of interest depends on (Dubois et al., 2021)."""

from engine.invariances.base import Invariance
from engine.invariances.images import Affine, SameLabel
from engine.invariances.vectors import Permutation, Rotation, Scaling, Translation

INVARIANCES: dict[str, Invariance] = {
    "rotation": Rotation(),
    "x-translation": Translation(0),
    "y-translation": Translation(1),
    "scaling": Scaling(),
    "permutation": Permutation(),
    # The paper's ranges (appendix E.3), and about a third of them.
    "affine": Affine(degrees=45, shift=0.25, shear=25, zoom=0.4),
    "mild-affine": Affine(degrees=15, shift=0.1, shear=10, zoom=0.15),
    "same-label": SameLabel(),
    "none": Invariance(),
}
