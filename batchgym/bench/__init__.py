"""Benchmarks. The modules here carry out the commands, over five folders whose imports run from left to right:

report > scoring, execution > records > catalogue
"""

import sys

from batchgym.bench.old_paths import OldPaths

sys.meta_path.append(OldPaths())
