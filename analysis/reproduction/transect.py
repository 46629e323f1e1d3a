"""Prints jobs/data/vancouver-island.csv, from the sample data that comes with matplotlib."""

import numpy as np
from matplotlib import cbook
from scipy.interpolate import RegularGridInterpolator

START, END = np.array([48.55, 234.1]), np.array([49.88, 237.7])  # degrees north and east
HALF_WIDTH_KM, STEP_KM, KM_PER_DEGREE = 6, 2, 111.2

data = cbook.get_sample_data("topobathy.npz")
ground = RegularGridInterpolator((data["latitude"], data["longitude"]), data["topo"].astype(float))
scale = KM_PER_DEGREE * np.array([1, np.cos(np.radians((START[0] + END[0]) / 2))])
length = np.hypot(*(END - START) * scale)
along = (END - START) * scale / length
across = np.linspace(-HALF_WIDTH_KM, HALF_WIDTH_KM, 7)[:, None] * [along[1], -along[0]]

print("# From the Pacific over Vancouver Island and the Strait of Georgia to the Coast Mountains:")
print(f"# {START[0]} N {360 - START[1]:.1f} W to {END[0]} N {360 - END[1]:.1f} W, on a bearing of")
bearing = np.degrees(np.arctan2(along[1], along[0]))
print(f"# {bearing:.0f} degrees, averaged over {2 * HALF_WIDTH_KM} km.")
print("# Derived from topobathy.npz, sample data of matplotlib (Matplotlib Development Team).")
print("distance_km,height_m")
for distance in np.arange(0, length, STEP_KM):
    print(f"{distance:g},{ground(START + (distance * along + across) / scale).mean():.0f}")
