"""The soma's shape: spheres for outlines and centre lines, and the distance to its surface."""

import numpy as np

from dendmem.cells.morphology.tracing import Flaw

STRAIGHT = 0.7  # a line's ends are further apart than this share of its length


def sphere_of(contours: list[np.ndarray]) -> tuple[np.ndarray, str]:
    """The centre and diameter for a point, a centre line, an outline or a stack of them; and a note."""
    spheres = [_sphere(contour) for contour in contours]
    widest, note = max(spheres, key=lambda found: found[0][3])
    if len(spheres) == 1:
        return widest, note
    for sphere, _ in spheres:
        if np.linalg.norm(sphere[:2] - widest[:2]) > sphere[3] / 2 + widest[3]:
            raise Flaw(
                f"there is a second soma at ({sphere[0]:g}, {sphere[1]:g}). Keep one cell in the file."
            )
    return widest, (
        f"The soma is a stack of {len(spheres)} outlines; it became the sphere with the cross-section of the "
        "widest. --soma-diameter gives another size."
    )


def cones_area(near: np.ndarray, far: np.ndarray) -> float:
    """Sum the side areas of the cones between pairs of points."""
    slants = np.hypot(np.linalg.norm(far[:, :3] - near[:, :3], axis=1), (far[:, 3] - near[:, 3]) / 2)
    return float(np.sum(np.pi * (near[:, 3] + far[:, 3]) / 2 * slants))


def towards_surface(point: np.ndarray, soma: np.ndarray, diameter: float) -> tuple[float, np.ndarray]:
    """How far a point is outside the soma, and the point moved there.

    The soma is taken as the spheres of its points, together with one of `diameter` at their centre.
    """
    spheres = np.vstack([soma, [*soma[:, :3].mean(axis=0), diameter]])
    offsets = spheres[:, :3] - point[:3]
    distances = np.linalg.norm(offsets, axis=1)
    gap = float((gaps := distances - spheres[:, 3] / 2).min())
    nearest = gaps.argmin()
    return gap, (point + np.append(offsets[nearest], 0) * gap / distances[nearest] if gap > 0 else point)


def _sphere(points: np.ndarray) -> tuple[np.ndarray, str]:
    centre = points.mean(axis=0)
    exact = points.astype(float)
    length = np.linalg.norm(np.diff(exact[:, :3], axis=0), axis=1).sum()
    if length == 0:
        return centre.astype(float), ""
    outline = _outline_diameter(exact[:, :3]) if len(points) > 2 else 0
    if exact[:, 3].max() > outline or np.linalg.norm(exact[-1, :3] - exact[0, :3]) > STRAIGHT * length:
        diameter = (
            np.sqrt(max(cones_area(exact[:-1], exact[1:]), 0) / np.pi) if len(points) > 2 else centre[3]
        )
        note = (
            f"The soma looks like a centre line with diameters, and became a sphere of {diameter:.3g}. "
            "If that is wrong, give --soma-diameter."
        )
    else:
        diameter = outline
        note = "The soma is an outline; it became the sphere with the same cross-section."
    return np.array([*centre[:3], diameter], dtype=float), note


def _outline_diameter(outline: np.ndarray) -> float:
    """Give the diameter of the circle with the area that the outline encloses in its own plane."""
    from scipy.spatial import ConvexHull, QhullError  # here, or it would slow every command's start

    centred = outline - outline.mean(axis=0)
    plane = np.linalg.svd(centred, full_matrices=False)[2][:2]
    try:
        return float(np.sqrt(4 * ConvexHull(centred @ plane.T).volume / np.pi))
    except QhullError:  # the points lie on a line
        return 0.0
