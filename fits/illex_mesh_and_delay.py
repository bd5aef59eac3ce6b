"""Caddy's (1979) Illex: what a later opening and a wider mesh do to yield and spawners."""

import squidjax as sj

for mesh in ("60mm", "100mm"):
    fit = sj.simulate("caddy", preset=mesh)
    grid = fit.series("opening", "F_level")
    best = grid.loc[grid["yield_surface"].idxmax()]
    print(
        f"{mesh}: the best yield on the grid is {best['yield_surface']:,.0f} kg, after {2 * best['opening']:.0f} weeks "
        f"at F = {best['F_level']:.2f}, and leaves {best['spawners_surface']:,.0f} spawners."
    )

# His program counted some animals as both caught and emigrated.
spawners = [sj.simulate("caddy", as_published=flag).summary().value["spawners"] for flag in (True, False)]
print(f"Spawners: {spawners[0]:,.0f} as published, and {spawners[1]:,.0f} corrected.")
