"""A quantity over two swept parameters."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from primeq_analysis.errors import AnalysisError, check_choice
from primeq_analysis.figures.labels import as_written, axes_for, plain, vocabulary_of, wrapped
from primeq_analysis.tables.groups import spread
from primeq_analysis.tables.quantities import is_statistic, with_statistic
from primeq_analysis.vocabulary import value_text

_MOST_TICKS, _MOST_LABELLED, _MOST_CELLS = 7, 36, 100_000


def parameter_map(
    table: pd.DataFrame,
    quantity: str,
    x: str,
    y: str,
    *,
    ax: Axes | None = None,
    cautions: bool = True,
) -> Axes:
    """A cell for each pair of values. Rows that share a cell, such as seeds, give their mean."""
    if is_statistic(quantity) and quantity not in table:
        table = with_statistic(table, quantity)
    for name in (quantity, x, y):
        check_choice("column", name, list(table.columns))
    vocabulary, table = vocabulary_of(table), table.dropna(subset=[quantity, x, y])
    if not 0 < table[x].nunique() * table[y].nunique() <= _MOST_CELLS:
        raise AnalysisError(f"the table has no grid of {quantity} over {x} and {y}")
    cells, ax = table.pivot_table(quantity, y, x), axes_for(table, ax, cautions)
    mesh = ax.pcolormesh(cells.to_numpy(dtype=float), cmap="viridis")
    for axis, values, name in ((ax.xaxis, cells.columns, x), (ax.yaxis, cells.index, y)):
        places = spread(list(range(len(values))), _MOST_TICKS)
        axis.set_ticks(np.add(places, 0.5), [plain(value_text(values[each])) for each in places])
        axis.set_label_text(wrapped(vocabulary.label(name), 30))
    for (row, column), value in np.ndenumerate(cells.to_numpy(dtype=float)):
        if cells.size <= _MOST_LABELLED and np.isfinite(value):
            colour = "k" if value > np.mean(mesh.get_clim()) else "w"
            text = value_text(float(f"{value:.3g}"))
            ax.text(column + 0.5, row + 0.5, text, color=colour, ha="center", va="center")
    bar = ax.figure.colorbar(mesh, ax=ax, label=wrapped(vocabulary.label(quantity), 30))
    as_written(bar.ax.yaxis.label)
    return ax
