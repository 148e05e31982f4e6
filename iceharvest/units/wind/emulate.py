"""One tick of the real thing: the weather's power, which the local controls may curtail."""

from iceharvest.emulator.bases import Renewable

DEVICE = Renewable
