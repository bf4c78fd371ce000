"""The page, used as a person would, in Chromium."""

import signal
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
import yaml
from pydantic import TypeAdapter

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.stages.catalog import stage_types
from support import clips
from support.browser import expect
from support.preview import decoded, eventually

LEVEL_AT = """([x, y]) => {
  const canvas = document.getElementById("canvas");
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(canvas, -Math.floor(x * canvas.width), -Math.floor(y * canvas.height));
  return copy.getImageData(0, 0, 1, 1).data[1];
}"""


def shows(page, level, x=0.9, y=0.5):
    return eventually(lambda: abs(page.evaluate(LEVEL_AT, [x, y]) - level) <= 2)


def saved(preview):
    return yaml.safe_load(preview.yaml())


def runs(preview, *stages):
    return eventually(lambda: saved(preview)["stages"] == list(stages))


def spot(page, x, y):
    box = page.locator("#picture").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def drag(page, start, end):
    page.mouse.move(*spot(page, *start))
    page.mouse.down()
    page.mouse.move(*spot(page, *end), steps=3)
    page.mouse.up()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def unfold(page, *sections):
    for name in sections:
        page.get_by_role("heading", name=name, exact=True).click()
    return page


def type_in(box, text):
    box.fill(text)
    box.press("Enter")


def test_the_split_follows_the_mouse_and_the_keys(start, visit, grey):
    page = visit(start(grey, "-s", "gamma"))
    assert shows(page, 64, x=0.45) and shows(page, 128, x=0.55)
    drag(page, (0.5, 0.3), (0.2, 0.3))
    assert shows(page, 64, x=0.15) and shows(page, 128, x=0.25)
    page.get_by_role("slider", name="Before and after split").press("End")
    assert shows(page, 64, x=0.99)
    unfold(page, "Scopes")
    expect(page.locator("#mean-before")).to_have_text("mean 64")
    expect(page.locator("#mean-after")).to_have_text("mean 128")
    expect(page.locator("#transport")).to_be_hidden()


def test_a_turned_clip_with_wide_pixels_keeps_its_shape(start, visit):
    clips.make_clip("flat.mp4", "-vf setsar=2")
    clips.ffmpeg("-display_rotation", 90, "-i", "flat.mp4", "-c", "copy", "turned.mp4")
    box = visit(start("turned.mp4")).locator("#picture").bounding_box()
    assert box["width"] / box["height"] == pytest.approx(48 / 128, abs=0.01)


def test_presets_strength_and_undo(start, visit, grey):
    preview = start(grey, "-s", "gamma")
    page = visit(preview)
    picker = page.get_by_label("Preset")
    expect(picker).to_have_value("custom")
    page.locator("#strength").fill("50")
    assert shows(page, 96)
    for name in preset_files():
        picker.select_option(name)
        wanted = load_config(preset=name, overrides={"strength": 0.5})
        assert eventually(lambda wanted=wanted: load_config(saved(preview)) == wanted)
        expect(picker).to_have_value(name)
    for _ in preset_files():
        page.keyboard.press("Control+z")
    assert runs(preview, "gamma")
    button(page, "Undo").click()
    assert shows(page, 128)
    button(page, "Redo").click()
    assert shows(page, 96)


def test_the_chain_is_built_by_keyboard(start, visit, grey):
    preview = start(grey, "-s", "he")
    page = visit(preview)
    page.locator("#chain > summary").press("Enter")
    button(page, "+ Add a stage").press("Enter")
    page.keyboard.type("bright")
    expect(page.locator("#choices button").first).to_contain_text("exposure")
    page.locator("#search").clear()
    page.keyboard.type("gamma\n")
    assert runs(preview, "he", "gamma")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert runs(preview, "gamma", "he")
    expect(button(page, "Move gamma up")).to_be_focused()
    page.get_by_role("switch", name="Run he").press("Space")
    assert runs(preview, "gamma")
    type_in(page.get_by_role("spinbutton", name="gamma"), "2")
    assert shows(page, 16)
    page.get_by_role("slider", name="gamma").press("Home")
    assert runs(preview, {"gamma": {"gamma": 0.01}})
    button(page, "Reset gamma").press("Enter")
    assert runs(preview, "gamma")
    button(page, "Remove gamma").press("Enter")
    assert runs(preview)
    expect(button(page, "he")).to_be_focused()


def test_stages_are_reordered_by_dragging(start, visit, grey):
    preview = start(grey, "-s", "he", "-s", "gamma", "-s", "log")
    headings = unfold(visit(preview), "Chain").locator(".stage > .heading")
    headings.nth(2).drag_to(headings.nth(0))
    assert runs(preview, "log", "he", "gamma")


def test_every_parameter_has_a_control_and_every_slider_stays_in_range(start, visit, grey):
    needs = {"match": ":histogram=1,2"}
    flags = [word for name in stage_types() for word in ("-s", name + needs.get(name, ""))]
    page = visit(start(grey, "--strength", 0, *flags))
    page.evaluate("""() => {
      for (let name; (name = document.querySelector('.name[aria-expanded="false"]')); ) name.click();
    }""")
    labels = page.eval_on_selector_all(".stage label", "labels => labels.map(label => label.control.id)")
    fields = [
        (name, key, field)
        for name, entry in stage_types().items()
        for key, field in entry.params.model_fields.items()
    ]
    assert sorted(labels) == sorted(f"{name}-0-param-{key}" for name, key, _ in fields)

    sliders = page.locator(".stage input[type=range]")
    reached = sliders.evaluate_all("""(sliders) => sliders.flatMap((slider) => {
      const box = slider.parentNode.querySelector("input[type=number]");
      return [0, 1, slider.max - 1, slider.max].map((position) => {
        slider.value = position;
        slider.dispatchEvent(new Event("input"));
        return [box.id, box.valueAsNumber];
      });
    })""")
    assert reached
    types = {f"{name}-0-param-{key}": field.rebuild_annotation() for name, key, field in fields}
    for control, value in reached:
        TypeAdapter(types[control]).validate_python(value)


def test_lists_menus_and_a_wrong_value(start, visit, grey):
    preview = start(grey, "-s", "piecewise", "-s", "clahe:strength=0")
    page = unfold(visit(preview), "Chain")
    button(page, "piecewise").click()
    points = page.get_by_role("textbox", name="points")
    type_in(points, "[0, 0], [64, 191], [255, 255]")
    assert shows(page, 191)
    type_in(points, "<b>steep</b>")
    expect(page.get_by_role("alert")).to_contain_text("<b>steep</b>")
    assert shows(page, 191)
    type_in(points, "")
    expect(page.get_by_role("alert")).to_be_empty()
    button(page, "clahe").click()
    type_in(page.get_by_role("spinbutton", name="grid 2"), "3")
    page.get_by_text("Colour mode and smoothing").click()
    page.locator("#all-color").select_option("lab")
    assert runs(preview, "piecewise", {"clahe": {"strength": 0, "grid": [8, 3]}})
    assert eventually(lambda: saved(preview).get("color") == "lab")


def test_regions_are_drawn_moved_and_removed(start, visit, grey):
    preview = start(grey, "-s", "gamma")
    page = visit(preview)

    def has(kind, form, wanted):
        def found():
            return [
                value
                for shape in saved(preview).get("regions", {}).get(kind, [])
                for value in np.ravel(shape[form])
            ]

        return eventually(lambda: found() == pytest.approx(wanted, abs=0.005))

    page.get_by_role("heading", name="Regions").click()
    button(page, "Enhance only here: draw a rectangle").click()
    drag(page, (0.9, 0.6), (0.6, 0.2))
    assert has("apply", "rect", [0.6, 0.2, 0.3, 0.4])
    assert shows(page, 128, 0.75, 0.4) and shows(page, 64, 0.75, 0.8)
    drag(page, (0.75, 0.4), (0.75, 0.7))
    assert has("apply", "rect", [0.6, 0.5, 0.3, 0.4])
    drag(page, (0.6, 0.5), (0.7, 0.6))
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Shift+ArrowUp")
    assert has("apply", "rect", [0.69, 0.6, 0.2, 0.29])
    page.keyboard.press("Delete")
    assert shows(page, 128, 0.55, 0.1)

    button(page, "Do not measure here: draw a polygon").click()
    for corner in [(0.1, 0.1), (0.4, 0.1), (0.2, 0.5), (0.1, 0.1)]:
        page.mouse.click(*spot(page, *corner))
    assert has("ignore", "polygon", [0.1, 0.1, 0.4, 0.1, 0.2, 0.5])
    button(page, "Measure only here: draw a rectangle").press("Enter")
    page.keyboard.press("Enter")
    assert has("measure", "rect", [0.3, 0.3, 0.4, 0.4])


def test_regions_in_pixels_stay_in_pixels(start, visit, grey, folder):
    (folder / "look.yaml").write_text("stages: [gamma]\nregions: {ignore: [rect: [0, 0, 16, 9]]}")
    preview = start(grey, "-c", "look.yaml")
    page = visit(preview)
    page.get_by_role("heading", name="Regions").click()
    button(page, "Do not measure here: draw a rectangle").press("Enter")
    page.keyboard.press("Enter")
    wanted = {"ignore": [{"rect": [0, 0, 16, 9]}, {"rect": [48, 27, 64, 36]}]}
    assert eventually(lambda: saved(preview)["regions"] == wanted)


def test_the_config_file_is_followed(start, visit, grey, folder):
    file = folder / "look.yaml"
    file.write_text("stages: [gamma]")
    page = unfold(visit(start(grey, "-c", file)), "Chain")
    expect(page.get_by_label("Preset")).to_have_value("look.yaml")
    file.write_text("stages:\n  - gama\n")
    expect(page.get_by_role("alert")).to_contain_text("line 2")
    assert shows(page, 128)
    file.write_text("stages: [gamma: {gamma: 2}]")
    assert shows(page, 16)
    expect(page.get_by_role("alert")).to_be_empty()
    expect(button(page, "gamma")).to_contain_text("gamma 2")


def test_pause_seek_snapshot_record_and_save(start, visit, steps, folder):
    preview = start(steps, "-s", "gamma:gamma=2")
    page = unfold(visit(preview), "Crop, stack and save")
    expect(page.locator("#fps")).to_contain_text("fps")
    expect(page.locator("#delay")).to_contain_text("ms")
    button(page, "Record").click()
    expect(page.locator("#record")).to_contain_text("Stop 0:0")
    eventually(lambda: list(folder.glob("lumalift-recordings/*")))
    page.keyboard.press("r")
    expect(page.locator("#notices")).to_contain_text("Recorded")

    button(page, "Pause").click()
    page.get_by_label("Position").fill("4")
    assert shows(page, 100, x=0.1)
    page.keyboard.press("ArrowRight")
    assert shows(page, 120, x=0.1)
    expect(page.locator("#clock")).to_have_text("0:05.000 / 0:10.000")
    page.keyboard.type("..,")
    expect(page.locator("#frame")).to_have_text("frame 51")
    page.keyboard.press(",")
    with page.expect_download() as download:
        page.keyboard.press("s")
    assert download.value.suggested_filename == "steps-00m05.000s-frame50.png"
    assert (decoded(download.value.path().read_bytes()) == round(120**2 / 255)).all()
    with page.expect_download() as download:
        button(page, "Save as YAML").click()
    assert download.value.suggested_filename == "lumalift.yaml"
    assert load_config(download.value.path()) == load_config(stages=["gamma:gamma=2"])
    page.get_by_label("Position").press("Space")
    expect(page.locator("#state")).to_have_text("playing")


def test_a_marked_stretch_is_enhanced_and_downloaded_by_keyboard(start, visit, steps, folder):
    page = visit(start(steps, "-s", "gamma:gamma=2", "--codec", "ffv1"))
    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("paused")
    page.get_by_label("Position").fill("4")
    page.keyboard.type("i..o")
    expect(page.locator("#marks")).to_have_text("0:04.000 to 0:04.300")
    button(page, "Enhance between the marks").press("Enter")
    with page.expect_download() as download:
        page.locator("#download:visible").press("Enter")
    written = folder / "lumalift-recordings" / "steps-00m04.000s-to-00m04.300s-enhanced.mkv"
    assert download.value.suggested_filename == written.name
    assert download.value.path().read_bytes() == written.read_bytes()
    assert [clips.rgb(picture).mean() for picture in clips.pictures(written)] == [39, 41, 42]
    expect(page.locator("#command")).to_contain_text("lumalift enhance")


def test_zoom_pan_strip_and_crop_in_a_folder(start, visit, grey, folder):
    """The picture is black, but for a pixel on each side of the middle."""
    dots = np.zeros((900, 1600), np.uint8)
    dots[450, [790, 810]] = 64
    cv2.imwrite("dots.png", dots)
    preview = start(".", "-s", "gamma")
    page = visit(preview)

    page.keyboard.type("1" + "+" * 8)
    expect(page.locator("#zoom-level")).to_have_text("1600%")
    box = page.locator("#picture").bounding_box()
    pixel, row = 16 / box["width"], 0.5 + 8 / box["height"]
    assert shows(page, 64, 0.5 - 9.5 * pixel, row) and shows(page, 128, 0.5 + 10.5 * pixel, row)
    assert shows(page, 0, 0.5 + 11.2 * pixel, row)
    drag(page, (0.9, 0.2), (0.9 - 15 * pixel, 0.2))
    assert shows(page, 64, 0.5 - 4.5 * pixel, row)
    page.keyboard.press("ArrowLeft")
    assert shows(page, 128, 0.6 - 4.5 * pixel, row)
    page.keyboard.press("0")
    page.mouse.wheel(0, -240)
    expect(page.locator("#zoom-level")).to_have_text("105%")
    page.keyboard.press("0")
    touch = page.context.new_cdp_session(page)
    for kind, spread in [("touchStart", 50), ("touchMove", 100), ("touchMove", 200), ("touchEnd", 0)]:
        fingers = [{"x": 300 + side * spread, "y": 400} for side in (-1, 1) if spread]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    expect(page.locator("#zoom-level")).to_have_text("210%")

    button(page, "Next file").click()
    expect(page.locator("#source")).to_have_text(grey)
    expect(page.locator("#zoom-level")).to_have_text("Fit")
    assert shows(page, 128)
    page.keyboard.press("c")
    drag(page, (0.25, 0.2), (0.75, 0.6))
    assert eventually(lambda: preview.snapshot().shape == (36, 80, 3))
    page.keyboard.press("p")
    button(page, "night").click()
    expect(page.get_by_label("Preset")).to_have_value("night")
    assert eventually(lambda: load_config(saved(preview)).stages[1:] == load_config(preset="night").stages)
    expect(button(page, "night").locator("canvas")).to_have_attribute("width", "80")

    button(page, "Previous file").click()
    expect(page.get_by_text("Cropped: only this part is saved.")).to_be_visible()
    button(page, "Uncrop").click()
    expect(page.locator("#cropped")).to_be_hidden()
    assert eventually(lambda: preview.snapshot().shape == (900, 1600, 3))


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="it freezes the server with a signal")
def test_a_server_that_falls_silent_is_not_shown_as_playing(start, visit, steps):
    preview = start(steps)
    page = visit(preview)
    preview.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#veil")).to_contain_text("does not answer")
        expect(page.locator("#state")).to_have_text("offline")
    finally:
        preview.process.send_signal(signal.SIGCONT)
    expect(page.locator("#state")).to_have_text("playing")


def test_a_narrow_window_needs_no_sideways_scrolling(start, visit, steps, folder):
    name = "<img src=x> a long name that has to give way to the buttons.mkv"
    (folder / name).write_bytes(steps.read_bytes())
    page = visit(start(name, "-s", "clahe", "-s", "stretch"))
    page.set_viewport_size({"width": 320, "height": 640})
    page.keyboard.type("pi")
    unfold(page, "Crop, stack and save", "Chain", "Scopes")
    for stage in ("clahe", "stretch"):
        button(page.locator("#chain"), stage).click()
    page.get_by_role("heading", name="Regions").click()
    expect(page.locator("#source")).to_contain_text(name)
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    expect(page.locator("#picture")).to_be_in_viewport(ratio=0.9)


def test_the_link_with_a_token_opens_the_page(start, visit, grey):
    page = visit(start(grey, "-s", "gamma", "--host", "0.0.0.0"))
    assert shows(page, 128)
    assert "token" not in page.url


def test_the_page_outlasts_a_restart(start, visit, grey):
    preview = start(grey, "-s", "gamma")
    page = visit(preview)
    preview.stop()
    expect(page.locator("#veil")).to_contain_text("lumalift has stopped")
    start(grey, "-s", "gamma:gamma=2", "--port", urlsplit(preview.link).port)
    assert shows(page, 16)
    button(page, "Undo").click()
    assert shows(page, 128)
