"""primals against another program."""

from support import ITEMS, close, from_r

import gifi


def test_primals_equals_one_dimensional_princals_in_r_gifi(anes):
    close(gifi.primals(anes[ITEMS]).eigenvalues, from_r("primals"), 1e-6)
