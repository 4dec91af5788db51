"""What the compiled Lagrangian code can do for a general model whose blocks are all knapsacks."""

from ...branch_price.pricing import Blocks
from ...lagrangian.form import Form, form_of
from ...lagrangian.start import climbed
from ...support.arrays import Floats


def knapsack_form(blocks: Blocks) -> Form | None:
    """The model in the form of the compiled tree, if it has that form and the tree may stand in for the solvers."""
    return None if blocks.has_identical or blocks.own or blocks.centred else form_of(blocks.structure, blocks.layout)


def subgradient_start(blocks: Blocks) -> tuple[Floats, Floats] | None:
    """Multipliers from subgradient steps, and the scale of each linking row."""
    if not blocks.structure.whole.integer.any() or (form := knapsack_form(blocks)) is None:
        return None
    return None if (u := climbed(form, blocks.run)) is None else (u, form.row_scale)
