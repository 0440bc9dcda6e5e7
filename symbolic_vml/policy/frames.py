"""A DataFrame around existing arrays, by the route that pandas keeps for libraries like PyArrow.

The usual constructor inspects and converts, which costs a tenth of a sweep of 10,000 door policies.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from symbolic_vml.policy.grid import Columns

try:
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:  # before pandas 3
    from pandas.core.internals import BlockManager, make_block

    def _from_blocks(blocks: list, index: pd.Index, columns: pd.Index) -> pd.DataFrame:
        made = [make_block(values, places, ndim=2) for values, places in blocks]
        manager = BlockManager(made, [columns, index], verify_integrity=False)
        return pd.DataFrame._from_mgr(manager, manager.axes)


def frame(columns: Columns) -> pd.DataFrame:
    """The columns, which are NumPy arrays of one length, without a copy."""
    places = np.arange(len(columns))[:, None]
    blocks = [(column[None], place) for column, place in zip(columns.values(), places, strict=True)]
    return _from_blocks(blocks, pd.RangeIndex(blocks[0][0].size), _labels(*columns).copy())


@lru_cache(maxsize=64)
def _labels(*names: str) -> pd.Index:
    return pd.Index(names)
