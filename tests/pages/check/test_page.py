import numpy as np

import engine


def test_the_page_opens_on_a_verdict_with_pictures(open_app):
    app = open_app("check")
    assert app.test.subheader[0].value.startswith("No fault found")
    text = " ".join(item.value for item in app.test.markdown)
    assert text.count(":green-badge") == 16  # all but colour, which digits lack
    assert all(title in text for title in ("Cells on a slice", "Where the bits go", "The worst"))


def test_only_the_named_data_folder_is_offered(open_app, tmp_path, monkeypatch):
    (tmp_path / "shared").mkdir()
    np.savetxt(
        tmp_path / "shared" / "points.csv",
        1e3 * engine.source("banana").held_out(900),
        delimiter=",",
    )
    (tmp_path / "secret.csv").write_text("1,2")
    (tmp_path / "shared" / "link.csv").symlink_to(tmp_path / "secret.csv")
    monkeypatch.setenv("RATESCOPE_DATA", str(tmp_path / "shared"))
    app = open_app(source="upload", method="linear")
    (folder,) = (box for box in app.test.selectbox if "data folder" in box.label)
    assert folder.options == ["points.csv"]
    folder.set_value("points.csv")
    app.run().finish_jobs()
    assert "overfit" in " ".join(caption.value for caption in app.test.caption)
    rates = [
        float(app.readings(frame["value"])["Bits per sample"][0]) for frame in app.scene()["frames"]
    ]
    assert rates[0] < 2 < 6 < rates[-1]
