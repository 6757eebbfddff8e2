"""A STAND-IN for an end-milling simulator. The formula is invented, and is no model of machining.

It takes name=value arguments, and prints a cutting force, as `quincunx run` expects.
"""

import math
import sys

HARDNESS = {
    "Ti-6Al-4V": 1.0,
    "Ti-6Al-2Sn-4Zr-6Mo": 1.18,
    "Ti-6Al-2Sn-4Zr-2Mo": 1.07,
    "Ti-6Al-6V-2Sn": 1.11,
    "Ti-4Al-4Mo-2Sn": 1.04,
    "Ti-10V-2Fe-3Al": 1.25,
}
RELIEF = {"None": 0.0, "In-Cut": 22.0, "Air-Cut": 6.0, "Both": 30.0}

run = dict(word.split("=", 1) for word in sys.argv[1:])
rake, relief, helix, flutes = (float(run[name]) for name in ("rake", "relief", "helix", "flutes"))
edge = 1.5 - 0.09 * rake + 0.08 * math.sin(helix / 2) + 0.0004 * (relief - 30) ** 2
print(f"force={210 * HARDNESS[run['alloy']] * edge * flutes**0.4 - RELIEF[run['path']]}")
