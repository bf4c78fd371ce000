import av
import cv2
import numpy as np

from support.cli import refusal, run


def test_the_demo_shows_a_dark_moving_scene_beside_its_enhancement(tmp_path):
    folder = tmp_path / "lumalift-demo"
    folder.mkdir()
    (folder / "dark.mp4").write_text("from an earlier run")
    listed = run("demo", cwd=tmp_path, env={"COLUMNS": "110"}).stdout
    assert {tmp_path / line.split()[0] for line in listed.splitlines()} == set(folder.iterdir())

    before, after = np.hsplit(cv2.imread(str(folder / "side-by-side.png"))[30:], 2)
    assert before.mean() < 25
    assert after.mean() > 1.5 * before.mean()

    for name, width in ("dark.mp4", 640), ("enhanced.mp4", 640), ("side-by-side.mp4", 1280):
        with av.open(folder / name) as container:
            frames = [frame.to_ndarray(format="gray") for frame in container.decode(video=0)]
        with av.open(folder / name) as container:
            sound = np.hstack([frame.to_ndarray() for frame in container.decode(audio=0)])
        assert (len(frames), frames[0].shape) == (120, (360, width))
        assert cv2.absdiff(frames[0], frames[-1]).max() > 20
        assert abs(sound.shape[1] / 48_000 - 4) < 0.1
        assert sound.std() > 0.01


def test_files_in_a_users_own_folder_are_not_replaced(tmp_path):
    (tmp_path / "enhanced.mp4").write_text("mine")
    assert "--overwrite" in refusal("demo", "-o", tmp_path, expect=1)
    assert (tmp_path / "enhanced.mp4").read_text() == "mine"
