"""A script that renders coloured quadrilaterals with pyvista: `render.py SCENE.npz IMAGE.png`.

The eye looks down the z axis, and the picture spans -1 to 1 in x and y.
"""

import sys

import numpy as np


def render(scene: str, image: str) -> None:
    import pyvista

    with np.load(scene) as arrays:
        points, colours = arrays["quads"].reshape(-1, 3), arrays["colours"]
    surface = pyvista.PolyData.from_regular_faces(points, np.arange(len(points)).reshape(-1, 4))
    surface.cell_data["colour"] = colours
    edges = surface.clean().extract_feature_edges(40, manifold_edges=False, non_manifold_edges=False)
    plotter = pyvista.Plotter(off_screen=True, window_size=[1200, 1200])
    plotter.background_color = "white"
    plotter.add_mesh(surface, scalars="colour", rgb=True, ambient=0.7, diffuse=0.35)
    plotter.add_mesh(edges.translate((0, 0, 0.003)), color="#444444", line_width=2)
    plotter.enable_parallel_projection()
    plotter.camera_position = [(0, 0, 10), (0, 0, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = 1
    plotter.screenshot(image)


if __name__ == "__main__":
    render(*sys.argv[1:])
