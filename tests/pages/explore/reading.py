"""What the Explore page has put in the address bar and on the stage."""

from engine.figures.export.resolving import figures_of, parse_scene


def address(app):
    return {
        name: value if isinstance(value, str) else value[0]
        for name, value in app.test.query_params.items()
    }


def drawn(app, lam):
    scene = parse_scene(app.stage()["scene"])
    (frame,) = (frame for frame in scene["frames"] if frame["value"] == lam)
    return figures_of(scene, frame)
