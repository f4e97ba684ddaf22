import html
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

from tests.leaderboard.browser import open_pages
from tests.leaderboard.support import FIXTURE, NASTY, material, simulated
from ucbench import InputError, check, leaderboard, list_suites, price
from ucbench.formats.labels import SHIPPED, read_labels, shards
from ucbench.leaderboard.charts import profile_ratios
from ucbench.leaderboard.site import overview
from ucbench.leaderboard.site.challenges import best_known, challenges
from ucbench.results.calibration import NOMINAL_SECONDS
from ucbench.results.charts import median_gaps


@pytest.fixture(scope="module")
def built(entered, tmp_path_factory):
    folder = shutil.copytree(entered, tmp_path_factory.mktemp("built") / "boards")
    leaderboard.build(folder)
    return folder


@pytest.fixture(scope="module")
def pages(built, tmp_path_factory):
    names = ("index", "synth10-mini-tolerance", "synth10-mini-bound")
    return open_pages([built / f"site/{x}.html" for x in names], tmp_path_factory.mktemp("browser"))


def test_pages_state_the_ranking_and_its_rule(pages):
    page = pages[1]
    assert page["names"] == ["fast", "slow", NASTY, "solver †"] and page["unranked"] == ["solver †"]
    assert "† Uncertified" in page["text"] and "proven gap of 4%" in page["text"]
    assert "solver is not ranked. Its lower bounds are claims" in page["text"]
    assert all("Times are self-reported" in page["text"] for page in pages)
    assert all("A short fixed job is timed" in page["text"] for page in pages)
    assert "synth10/test/36" in pages[2]["text"]


def test_the_front_page_sets_the_boards_side_by_side(pages):
    front = pages[0]
    timed, scored = front["matrices"]
    assert front["names"] == timed[0][1:] == ["fast", "slow", NASTY, "solver"]
    assert timed[1] == [
        "synth10/mini to 4%, within 60 s",
        *("1.00 #1", "20.00 #2", "60.00 #3 (0/10)", "5.00 unranked"),
    ]
    assert scored[0] == ["board", "fast", "slow", NASTY] and scored[1][1].endswith("% #1")
    assert "Suites that nobody has entered" in front["text"]
    assert "ucbench leaderboard add mine.json" in front["text"]


def test_a_missing_or_unranked_entry_beats_nobody(folder):
    leaderboard.add(simulated("twin", 1.0, "tolerance"), folder)
    boards = leaderboard.boards(folder=folder)
    found = overview.tallies(boards)
    assert list(found) == ["fast", "twin", "slow", NASTY, "solver"]
    assert found["fast"] == overview.TrackRecord(entered=2, ranked=2, first=2, rivals=5, beaten=4.5)
    assert found["twin"] == overview.TrackRecord(entered=1, ranked=1, first=1, rivals=3, beaten=2.5)
    assert found["solver"] == overview.TrackRecord(entered=1)
    front = leaderboard.build(folder)[1].read_text("utf-8")
    assert "#1≈" in front and "cannot be told apart from the next" in front


def test_a_board_may_lack_a_heuristic_and_hold_an_old_entry(folder):
    old = leaderboard.load_entry(FIXTURE)
    shutil.copy(FIXTURE, folder / old.place)
    (board,) = leaderboard.boards(track=old.protocol.track, folder=folder)
    (matrix,) = overview.matrices([board, replace(board, standings=board.standings[:1])])
    assert [x.standing for x in matrix.rows[1][1] if x] == board.standings[:1]
    assert len(matrix.rows[1][1]) == len(board.standings)
    front = leaderboard.build(folder)[1].read_text("utf-8")
    assert front.count("<sup>v1</sup>") == 1 and "are not calibrated" in front


def test_challenges_close_as_entries_arrive(tmp_path):
    def after(result):
        leaderboard.add(result, tmp_path)
        found = challenges(leaderboard.boards(folder=tmp_path))
        (split,) = (x for x in found.splits if x.name == "synth10/test")
        return split, [x.instances for x in found.boards]

    names = [x.name for x, *_ in material()]
    split, late = after(simulated("poor", None, "tolerance"))
    assert (len(split.instances), split.size, late) == (40, 40, [])
    gaps = [1 - price(x, y).lower_bound / check(x, poor).cost for x, y, poor, _ in material()]
    assert split.widest == pytest.approx(max(gaps))

    split, late = after(simulated("claims", 1.0, "tolerance", claims=True))
    assert not set(names) & set(split.instances) and late == [names]  # its schedules are real

    assert after(simulated("most", [None] + [1.0] * 9, "tolerance"))[1] == [names[:1]]
    assert after(simulated("all", 1.0, "tolerance"))[1] == []


def test_a_claimed_bound_closes_no_gap(tmp_path):
    leaderboard.add(simulated("claims", 1.0, "tolerance", claims=True), tmp_path)
    known = best_known([], leaderboard.boards(folder=tmp_path))
    assert len(known) == 10 and all(x.cost and x.gap is None for x in known.values())


def test_challenges_need_only_the_shipped_solutions(monkeypatch, tmp_path):
    monkeypatch.delenv("UCBENCH_DATA", raising=False)
    monkeypatch.setenv("UCBENCH_CACHE", str(tmp_path))
    monkeypatch.setenv("UCBENCH_OFFLINE", "1")
    found = challenges([])
    listed = {name for split in found.splits for name in split.instances}
    assert found.untried == [x.name for x in list_suites()]
    for suite in list_suites():
        for row in (x for path in shards(SHIPPED / suite.name, "test") for x in read_labels(path)):
            is_open = 1 - row.lower_bound / row.cost > suite.tolerances[-1]
            assert (f"{suite.name}/test/{row.index}" in listed) == is_open


def test_columns_sort_by_value(pages):
    by = pages[1]["sorted"]
    assert by["to 4%"] == [["fast", "solver †", "slow", NASTY], [NASTY, "slow", "solver †", "fast"]]
    assert by["heuristic"][0] == [NASTY, "fast", "slow", "solver †"]
    assert [order[-1] for order in by["95% interval"]] == [NASTY, NASTY]  # it has none


def test_pages_fit_a_phone(pages):
    assert all(page["overflow"] <= 0 and page["decidingEdge"] < 375 for page in pages)


def test_pages_need_no_network_and_run_nothing_from_an_entry(pages, built):
    assert [page["pictures"] for page in pages] == [[], [True, True], [True, True]]
    for page in pages:
        assert page["scripts"] == 1
        assert all(x.startswith(((built / "site").as_uri(), "data:")) for x in page["loaded"])
        for link in set(page["links"]) - {"https://example.org/?a=1&b=2"}:
            file, _, anchor = link.partition("#")
            assert "/" not in file and (built / "site" / file).is_file()
            assert not anchor or anchor in pages[0]["ids"]
    assert "By <script>a=1</script>." in pages[1]["text"]


def test_names_stay_text_in_pictures(built):
    picture = ElementTree.parse(built / "site/synth10-mini-bound-gap.svg")
    assert f"{NASTY[:11]}…{NASTY[-10:]}" in picture.getroot().itertext()


def test_names_stay_text_in_markdown(built):
    tokens = MarkdownIt().enable("table").parse((built / "README.md").read_text("utf-8"))
    cells = [[(x.type, x.content) for x in token.children or ()] for token in tokens]
    assert cells.count([("text", NASTY)]) == 2


def test_the_pictures_figures(entered):
    tolerance, bound = leaderboard.boards(folder=entered)
    assert profile_ratios(tolerance.standings) == pytest.approx(
        np.tile([1, 20, np.inf, 5], (10, 1))
    )
    gaps = [
        [1 - price(x, prices).lower_bound / check(x, each).cost for each in schedules]
        for x, prices, *schedules in material()
    ]
    expected = [np.inf, *np.median(gaps, axis=0)]
    for board in tolerance, bound:
        assert median_gaps(board.contenders[0].runs, np.array([0.09, 0.5, 1])) == pytest.approx(
            expected
        )


def test_pictures_are_in_calibrated_seconds_and_set_the_unranked_apart(tmp_path):
    slow = simulated("slow-machine", 8.0, "tolerance")
    runs = [x.model_copy(update={"calibration_seconds": 4 * NOMINAL_SECONDS}) for x in slow.runs]
    leaderboard.add(slow.model_copy(update={"runs": runs}), tmp_path)
    leaderboard.add(simulated("claims", 1.0, "tolerance", claims=True), tmp_path)
    (board,) = leaderboard.boards(folder=tmp_path)
    assert profile_ratios(board.standings) == pytest.approx(np.tile([1, 0.5], (10, 1)))
    figure = board.plot()
    seconds, gaps = figure.axes[0].lines[-2].get_data()
    assert seconds[gaps <= 4][0] == pytest.approx(2, rel=0.05)
    labels = [x.get_text() for x in figure.legends[0].get_texts()]
    assert labels == ["slow-machine", "claims †, unranked"]


def test_an_unranked_name_stays_text_in_the_notes(tmp_path):
    leaderboard.add(simulated("x", 1.0, "tolerance", claims=True), tmp_path, name=f"# {NASTY}")
    tables, front = leaderboard.build(tmp_path)
    board = front.with_name("synth10-mini-tolerance.html").read_text("utf-8")
    for page in MarkdownIt().render(tables.read_text("utf-8")), board:
        assert f"<br># {html.escape(NASTY)} is not ranked." in page


def test_check_notices_a_new_entry(cli, folder):
    command = ["leaderboard", "build", "--check", "--dir", folder]
    assert cli(*command).code == 1
    leaderboard.build(folder, site=False)
    assert cli(*command).code == 0
    leaderboard.add(simulated("new", 2.0, "bound"), folder)
    assert cli(*command).code == 1


def test_rebuilding_drops_old_boards_and_nothing_else(built, tmp_path):
    site = shutil.copytree(built / "site", tmp_path / "site")
    (site / "CNAME").write_text("mine")
    leaderboard.add(simulated("never", None, "tolerance"), tmp_path)
    leaderboard.build(tmp_path)
    assert not list(site.glob("*bound*")) and (site / "CNAME").exists()
    assert "never" in (site / "synth10-mini-tolerance.html").read_text("utf-8")


def test_does_not_overwrite_what_it_did_not_write(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(InputError, match="will not overwrite"):
        leaderboard.build(tmp_path)
    assert [x.read_text() for x in tmp_path.iterdir()] == ["mine"]
