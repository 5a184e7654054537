"""From a DataFrame to a plot: how a penguin's bill deepens with its length, within each species.

    pip install . matplotlib
    python examples/penguins.py bills.png
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mrsvgd_gpu as mr

penguins = pd.read_csv(Path(__file__).parent.parent / "datasets/penguins.csv").dropna(subset="bill_length_mm")

# Over all penguins a longer bill is a shallower one. Within a species it is a deeper one.
pooled = mr.fit("bill_depth_mm ~ bill_length_mm", penguins)
within = mr.fit("bill_depth_mm ~ bill_length_mm + (1 | species)", penguins)
print(pooled, within, sep="\n\n")

figure, axes = plt.subplots(layout="constrained")
for species, birds in penguins.groupby("species"):
    lengths = np.linspace(birds.bill_length_mm.min(), birds.bill_length_mm.max())
    depths = within.predict({"bill_length_mm": lengths, "species": [species] * len(lengths)})
    axes.scatter(birds.bill_length_mm, birds.bill_depth_mm, s=10, label=species)
    axes.plot(lengths, depths["mean"])
    axes.fill_between(lengths, depths["q05"], depths["q95"], alpha=0.3)
axes.set(xlabel="Bill length (mm)", ylabel="Bill depth (mm)", title="The mean depth, with its 90% interval")
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "bills.png")
