"""A chain that crops and scales, in the preview."""

import yaml

from support.preview import draft, eventually

CROP = "crop", {"rect": [80, 0, 80, 45]}


def test_both_halves_follow_a_crop_and_a_wrong_one_is_survived(start, join, grey):
    preview = start(grey, "-s", "gamma")
    tab = join(preview).watch()
    assert tab.edit(draft(CROP, ("gamma", {}), ("scale", {"width": 40, "height": 40}))) == ""
    frame = tab.next("frame", lambda frame: frame["size"] == [40, 40])
    assert (frame["crop"], frame["sourceSize"]) == ([0.5, 0, 0.5, 0.5], [160, 90])
    assert [(frame[half].shape, round(frame[half].mean())) for half in ("before", "after")] == [
        ((40, 40, 3), 64),
        ((40, 40, 3), 128),
    ]
    tab.edit(draft(("crop", {"rect": [100, 0, 80, 45]})))
    tab.next("status", lambda status: "outside the 160x90 picture" in status["problems"]["stage"])
    assert preview.snapshot().shape == (40, 40, 3)


def test_a_region_drawn_on_a_crop_is_saved_in_the_sources_terms(start, visit, grey):
    preview = start(grey, "-s", "crop:rect=80,0,80,45", "-s", "gamma")
    page = visit(preview)
    page.click("#regions summary")
    page.click("[data-key=draw-apply-rect]")
    page.keyboard.press("Enter")
    regions = eventually(lambda: yaml.safe_load(preview.yaml()).get("regions"))
    assert regions["apply"] == [{"rect": [0.65, 0.15, 0.2, 0.2]}]
    picture, shape = (page.locator(name).bounding_box() for name in ("#picture", "#shapes polygon"))
    assert abs((shape["x"] - picture["x"]) / picture["width"] - 0.3) < 0.02
