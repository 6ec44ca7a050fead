"""Writers of generated recordings in the public datasets' layouts, at full size by default.

    write_bcic2a(folder)                                    # nine subjects, 1.6 GB
    write_hgd(folder, subjects=[1], n_trials=(8, 4), layout="mat")

Each returns what it planted: `{file name without suffix: [Planted, one for each run]}`.
"""

from tests.generators.bcic2a import write_bcic2a
from tests.generators.formats import write_edf, write_gdf
from tests.generators.hgd import write_hgd
from tests.generators.physionet import write_physionet
from tests.generators.planted import Planted

__all__ = ["Planted", "write_bcic2a", "write_edf", "write_gdf", "write_hgd", "write_physionet"]
