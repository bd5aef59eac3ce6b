"""The page in a real browser. Its numbers must be those of the command line. The seasons are simulated."""

import io
import shlex
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import squidjax as sj
from squidjax.limits import LIMITS

DATA = Path(__file__).parents[2] / "data"
ROWS = (DATA / "simulated_pulses.csv").read_text().splitlines(keepends=True)
WEEK8, WEEK9 = "".join(ROWS[:57]), "".join([ROWS[0], *ROWS[57:64]])
SURVEY = DATA / "simulated_survey.csv"
MARKUP = "<img src=x onerror=alert(1)>"


def upload(page, control, content, name="season.csv"):
    page.set_input_files(control, {"name": name, "mimeType": "text/csv", "buffer": content.encode()})


def text_with(page, selector, text):
    """Waits for the text, and gives all that is there."""
    return page.locator(selector, has_text=text).first.inner_text()


def go_to(page, screen):
    page.click(f"a[data-value={screen}]")


def download(page, button, folder):
    with page.expect_download() as started:
        page.click(button)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def slide(page, slider, key, times, shown):
    page.focus(f"#{slider}")
    for _ in range(times):
        page.keyboard.press(key)
    assert page.inner_text(f"output[for={slider}]") == shown


def saved_fits(server):
    return {path.name for path in (server.folder / "runs").glob("*")}


def start_fit(page, content, name):
    upload(page, "#table", content, name)
    text_with(page, "#preview .lead", name)
    page.set_input_files("#survey", SURVEY)
    text_with(page, "#preview", "read as absolute estimates")
    page.click("#fit")


def test_the_weekly_round_gives_the_numbers_of_the_commands(new_tab, server, run, tmp_path, monkeypatch):
    page = new_tab()
    page.click("text=More options")
    page.fill("#seed", "7")
    start_fit(page, WEEK8, "season.csv")
    page.wait_for_selector(".working")
    answer = text_with(page, "#answer", "Converged")
    assert answer.index("Stock at the start") < answer.index("m_confounded") < answer.index("Stock and fishing")

    Path("season.csv").write_text(WEEK8)
    assert run("depletion", "season.csv", "--absolute", SURVEY, "--seed", 7, "--out", "week8").status == 0
    tables = zipfile.ZipFile(download(page, "#tables", tmp_path))
    for name in ("estimates.csv", "numbers.csv", "sensitivity.csv"):
        assert tables.read(name) == Path("week8", name).read_bytes()
    assert sj.load(download(page, "#saved_fit", tmp_path)).summary().equals(sj.load("week8").summary())
    assert f"{sj.load('week8').summary()['value']['N0'] / 1e6:.0f} million" in answer
    fit_command = shlex.split(page.inner_text("#answer .command"))

    go_to(page, "advice")
    page.fill("#until", "2020-05-23")
    slide(page, "escapement", "ArrowLeft", 5, "35%")
    slide(page, "risk", "ArrowRight", 5, "10%")
    slide(page, "effort", "ArrowLeft", 4, "80%")
    terms = "--until 2020-05-23 --escapement 0.35 --risk 0.1 --scale-effort 0.8"
    text_with(page, "#advice .command", terms)
    sentence = run("advise", "week8", *terms.split(), "--json").json["sentence"]
    assert page.inner_text("#advice .lead") == sentence
    assert "At 0.8 times recent effort" in sentence
    assert page.locator("#advice img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    assert sentence in download(page, "#advice_page", tmp_path).read_text()

    page.fill("#limit", "0.4")
    page.locator("#limit").blur()
    assert "give --escapement 0.4" in text_with(page, "#advice .failed", "has no unit")
    page.wait_for_selector("#advice_page", state="detached")
    page.fill("#limit", "")

    go_to(page, "checks")
    for name in ("predictive", "retrospective", "hindcast", "profiles", "priors", "self_test"):
        page.uncheck(f"input[value={name}]")
    page.click("#check")
    checklist = text_with(page, "#checklist", "--only convergence,runs,autocorrelation")
    findings = [row["finding"] for row in run("check", "week8", "--only", "runs,convergence", "--json").json["checks"]]
    assert len(findings) == 2
    assert all(finding in checklist for finding in findings)
    go_to(page, "answer")
    assert "Residual runs" in download(page, "#report", tmp_path).read_text()

    go_to(page, "next_week")
    upload(page, "#new_rows", WEEK9, "week9.csv")
    text_with(page, "#new_rows_progress", "Upload complete")
    page.click("#update")
    changes = text_with(page, "#changes", "2020-04-20 to 2020-04-26")
    Path("week9.csv").write_text(WEEK9)
    assert run("update", "week8", "week9.csv", "--out", "week9").status == 0
    expected = run("changes", "week8", "week9", *terms.split(), "--json").json
    assert expected["sentence"] in changes
    assert expected["advice"]["new"]["sentence"] in changes

    later = new_tab()
    go_to(later, "earlier")
    later.select_option("#earlier", Path(fit_command[-1]).name)
    later.click("#open")
    assert text_with(later, "#answer", "Converged") == answer

    monkeypatch.chdir(server.folder)
    repeated = run(*fit_command[1:], "--json").json["estimates"]
    estimates = pd.read_csv(io.BytesIO(tables.read("estimates.csv")), index_col=0)
    assert repeated["N0"]["value"] == pytest.approx(estimates["value"]["N0"], rel=1e-12)
    assert not Path(fit_command[-1], "command.txt").exists()  # it might no longer be this fit's
    go_to(later, "checks")
    later.click("#check")
    assert text_with(later, "#status .failed", "has been replaced")


def test_a_bad_file_gets_the_message_of_the_command_and_is_corrected_from_a_list(new_tab, run, write):
    content = WEEK8.replace("catch_kg", MARKUP)
    page = new_tab()
    upload(page, "#table", content, "../../<b>season.csv")
    message = text_with(page, "#preview .failed", "has no catch column")
    assert run("depletion", write(content, "_b_season.csv")).err == f"Error: {message}\n"
    page.click("#fit")
    assert text_with(page, "#status .failed", "has no catch column") == message

    page.select_option("#column_catch", MARKUP)
    page.select_option("#unit_catch", "kg")
    assert f"catch from '{MARKUP}'" in text_with(page, "#preview", "374.6 million animals")
    page.select_option("#unit_catch", "t")
    text_with(page, "#preview", "374,600 million animals")
    assert page.locator("img[src=x]").count() == 0

    assert "--unit catch=t" in text_with(page, "#preview", "Your options")
    upload(page, "#table", WEEK8, "../../<b>season.csv")
    text_with(page, "#preview", "374.6 million animals")
    assert page.input_value("#unit_catch") == ""


def test_a_file_over_the_limit_is_refused(new_tab, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LIMITS["bytes"] + 1)
    page = new_tab()
    page.set_input_files("#table", tmp_path / "huge.csv")
    assert "250,000,001 bytes" in text_with(page, "#table_progress", "the limit is")


def test_a_cancelled_fit_and_a_damaged_one_lose_nothing(new_tab, server):
    page = new_tab()
    page.click("#example")
    text_with(page, "#preview", "34 rows outside")
    page.click("#fit")
    answer = text_with(page, "#answer", "Converged")
    before = saved_fits(server)

    go_to(page, "next_week")
    page.wait_for_selector("#new_end")
    page.click("#update")
    text_with(page, "#status .failed", "Choose a file with the new rows")
    page.fill("#new_end", "2020-05-23")
    page.click("#update")
    text_with(page, ".working", "weighing dates")
    page.click("#cancel")
    text_with(page, "#status", "Cancelled")

    go_to(page, "checks")
    page.click("#check")
    page.wait_for_selector(".working")
    opened_meanwhile = new_tab().locator("#status p", has_text="is still running")
    opened_meanwhile.wait_for()
    page.click("#cancel")
    opened_meanwhile.wait_for(state="detached")

    go_to(page, "earlier")  # this waits in line behind the cancelled work
    upload(page, "#fit_file", WEEK8, "fit.nc")
    text_with(page, "#status .failed", "fit.nc is damaged")
    assert saved_fits(server) == before
    go_to(page, "answer")
    assert text_with(page, "#answer", "Converged") == answer


def test_two_tabs_keep_their_own_data_and_fits(new_tab, server, run, write):
    seasons = {"early.csv": "".join(ROWS[:57]), "late.csv": "".join(ROWS[:64])}
    before = saved_fits(server)
    tabs = {name: new_tab() for name in seasons}
    for name, page in tabs.items():
        start_fit(page, seasons[name], name)
    for name, page in tabs.items():
        answer = text_with(page, "#answer", "Converged")
        expected = run("depletion", write(seasons[name], name), "--absolute", SURVEY, "--json")
        assert f"Depletion analysis of {name}" in answer
        assert f"{expected.json['estimates']['escapement']['value']:.3g}\nfraction" in answer
    assert len(saved_fits(server) - before) == 2
