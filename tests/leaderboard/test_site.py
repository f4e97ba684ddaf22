import html
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

from tests.leaderboard.browser import open_pages
from tests.leaderboard.support import FIXTURE, NASTY, ROOT, material, simulated
from ucbench import InputError, check, leaderboard, list_suites, load_suite, price
from ucbench.formats.labels import SHIPPED, read_labels, shards
from ucbench.leaderboard.charts import profile_ratios
from ucbench.leaderboard.known import best_known
from ucbench.leaderboard.site import headline, overview, paper, pictures
from ucbench.leaderboard.site.challenges import challenges
from ucbench.leaderboard.tables import instance_tables
from ucbench.results.calibration import NOMINAL_SECONDS
from ucbench.results.charts import median_gaps


@pytest.fixture(scope="module")
def built(entered, tmp_path_factory):
    folder = shutil.copytree(entered, tmp_path_factory.mktemp("built") / "boards")
    leaderboard.add(simulated("twin", 21.0, "tolerance"), folder)
    leaderboard.build(folder)
    return folder


@pytest.fixture(scope="module")
def pages(built, tmp_path_factory):
    names = ("index", "synth10-mini-tolerance", "synth10-mini-bound", "boards")
    return open_pages([built / f"site/{x}.html" for x in names], tmp_path_factory.mktemp("browser"))


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(pictures, "board_pictures", lambda *_: {})


def test_pages_state_the_ranking_and_its_rule(pages):
    page = pages[1]
    assert page["names"] == ["fast", "slow", "twin", NASTY, "solver †"]
    assert page["unranked"] == ["solver †"]
    assert "† Uncertified" in page["text"] and "proven gap of 4%" in page["text"]
    assert "solver is not ranked. Its lower bounds are claims" in page["text"]
    assert all("Times are self-reported" in page["text"] for page in pages)
    assert all("A short fixed job is timed" in page["text"] for page in pages[1:3])
    assert "synth10/test/36" in pages[2]["text"]


def test_the_front_page_says_how_to_enter_and_the_next_lists_every_board(pages):
    front, listing = pages[0], pages[3]
    assert "ucbench leaderboard add mine.json" in front["text"]
    assert front["tables"][-1][1] == ["fast", "-", "2", "2"]
    assert listing["tables"][0][1] == [
        f"synth10/mini{load_suite('synth10').description}",
        *("fast", "1.00 s to 4%", "5"),
    ]
    assert "--suite synth10 --split mini --track bound" in pages[2]["text"]
    assert "Suites that nobody has entered" in listing["text"]


def test_a_tie_is_no_win(folder):
    assert overview.wins(leaderboard.boards(track="tolerance", folder=folder))["fast"] == 1
    leaderboard.add(simulated("twin", 1.0, "tolerance"), folder)
    (board,) = boards = leaderboard.boards(track="tolerance", folder=folder)
    assert board.leaders == ["fast", "twin"]
    assert set(overview.wins(boards).values()) == {0}


@pytest.mark.usefixtures("no_pictures")
def test_room_is_measured_against_the_best_known_cost(tmp_path):
    def board(track):
        (found,) = leaderboard.boards(track=track, folder=tmp_path)
        return found

    leaderboard.add(simulated("poor", None), tmp_path)
    assert board("bound").room == 0 and board("tolerance").provable == []
    assert overview.open_boards(leaderboard.boards(folder=tmp_path)) == []

    # Schedules from the other track show that there is room on this one.
    leaderboard.add(simulated("good", 1.0, "tolerance"), tmp_path)
    excess = [1 - check(x, good).cost / check(x, poor).cost for x, _, poor, good in material()]
    assert board("bound").room == pytest.approx(np.mean(excess))
    assert [x.above_best for x in board("tolerance").standings] == pytest.approx(
        [0, np.mean(excess)]
    )
    assert board("tolerance").to_dict()["provable"] == 10
    assert [x.name for x in overview.open_boards(leaderboard.boards(folder=tmp_path))] == [
        "synth10-mini-bound"
    ]
    tables, front = (x.read_text("utf-8") for x in leaderboard.build(tmp_path))
    assert f"room: {np.mean(excess):.3%}" in front and "--split mini --track bound" in front
    assert "provable on 10 of 10 instances" in tables
    assert tables.count("| above best |") == 1  # a run that stops at its proof is not held to it
    assert tables.index("bound track") < tables.index("tolerance track")


@pytest.mark.usefixtures("no_pictures")
def test_a_board_shows_an_old_entry(folder):
    old = leaderboard.load_entry(FIXTURE)
    shutil.copy(FIXTURE, folder / old.place)
    page = leaderboard.build(folder)[1].with_name(f"{old.board}.html").read_text("utf-8")
    assert f"{old.about.name} is not ranked. It is from harness version 1" in page


@pytest.mark.usefixtures("no_pictures")
def test_challenges_close_as_entries_arrive(tmp_path):
    def after(result, **about):
        leaderboard.add(result, tmp_path, **about)
        found = challenges(leaderboard.boards(folder=tmp_path))
        gaps = [y.gap for x in found.splits if x.name == "synth10/test" for y in x.instances]
        return gaps, [x.instances for x in found.boards]

    names = [x.name for x, *_ in material()]
    assert after(simulated("poor", None, "tolerance")) == ([], [])  # the best has not yet tried
    gaps = [1 - price(x, y).lower_bound / check(x, poor).cost for x, y, poor, _ in material()]
    found, late = after(simulated("core-fixing", None, "tolerance"), name="the best")
    assert found == pytest.approx(sorted(gaps, reverse=True)) and late == []
    leaderboard.build(tmp_path)
    listing = (tmp_path / "site" / "boards.html").read_text("utf-8")
    assert "10 of the 10 tried are beyond 4%" in listing and "The other 30 have had no" in listing

    # Its schedules are real, although its bounds are not.
    assert after(simulated("claims", 1.0, "tolerance", claims=True)) == ([], [names])
    assert after(simulated("most", [None] + [1.0] * 9, "tolerance"))[1] == [names[:1]]
    assert after(simulated("all", 1.0, "tolerance"))[1] == []


def test_a_claimed_bound_closes_no_gap(tmp_path):
    leaderboard.add(simulated("claims", 1.0, "tolerance", claims=True), tmp_path)
    known = best_known([], leaderboard.boards(folder=tmp_path)[0].contenders)
    assert len(known) == 10 and all(x.cost and x.gap is None for x in known.values())


def test_challenges_need_only_the_shipped_solutions(monkeypatch, tmp_path):
    monkeypatch.delenv("UCBENCH_DATA", raising=False)
    monkeypatch.setenv("UCBENCH_CACHE", str(tmp_path))
    monkeypatch.setenv("UCBENCH_OFFLINE", "1")
    found = challenges([])
    listed = {x.name for split in found.splits for x in split.instances}
    assert listed and found.untried == [x.name for x in list_suites()]
    for suite in (x for x in list_suites() if x.task == "solve"):
        for row in (x for path in shards(SHIPPED / suite.name, "test") for x in read_labels(path)):
            is_open = 1 - row.lower_bound / row.cost > suite.tolerances[-1]
            tried = row.heuristic == "core-fixing" and row.seconds >= 0.95 * suite.checkpoints[-1]
            assert (f"{suite.name}/test/{row.index}" in listed) == (is_open and tried)


def test_columns_sort_by_value(pages):
    by = pages[1]["sorted"]
    rising = ["fast", "solver †", "slow", "twin", NASTY]
    assert by["to 4%"] == [rising, rising[::-1]]
    assert by["heuristic"][0] == [NASTY, "fast", "slow", "solver †", "twin"]
    assert [order[-1] for order in by["95% interval"]] == [NASTY, NASTY]  # it has none


def test_a_tie_mark_names_its_rival_in_any_order(pages):
    ties = pages[1]["ties"]
    assert len(ties) > 5 and all(x == {"slow": "≈ twin"} for x in ties)
    assert {row[0] for row in pages[1]["tables"][0][1:]} == {"1", "2", "4", "-"}


def test_many_entries_are_spread_over_tables_with_one_best_on_each_instance():
    (board,) = leaderboard.boards("rts-operation", "test", "operate", folder=ROOT / "leaderboards")
    regrets = [x for x in instance_tables(board.standings) if x.title.startswith("Regret")]
    assert len(regrets) > 1
    names = [name.split()[0] for table in regrets for name in table.header[1:]]
    assert names == [x.name for x in board.standings]
    for parts in zip(*(table.rows for table in regrets), strict=True):
        cells = [cell for part in parts for cell in part[1:]]
        assert {x.text for x in cells if x.best} == {min(cells, key=lambda x: x.value).text}


def test_long_names_fit_a_phone(pages):
    assert [(page["overflow"], page["clipped"]) for page in pages] == [(0, [])] * len(pages)


@pytest.fixture(scope="module")
def shipped_site(tmp_path_factory):
    folder = shutil.copytree(ROOT / "leaderboards", tmp_path_factory.mktemp("shipped") / "boards")
    with pytest.MonkeyPatch.context() as patch:  # the pictures take longest, and hold no table
        patch.setattr(pictures, "board_pictures", lambda *_: {})
        return leaderboard.build(folder)[1].parent


@pytest.mark.parametrize("width", [400, 1280])
def test_no_column_of_the_shipped_site_is_clipped_or_sorts_nothing(shipped_site, width, tmp_path):
    files = sorted(shipped_site.glob("*.html"))
    found = zip(files, open_pages(files, tmp_path, width), strict=True)
    faults = {x.name: (page["clipped"], page["overflow"], page["idle"]) for x, page in found}
    assert {name: x for name, x in faults.items() if any(x)} == {}


def test_an_entry_keeps_a_colour_of_its_own_on_every_board():
    boards = leaderboard.boards(folder=ROOT / "leaderboards")
    styles = paper.line_styles(boards)
    assert all(len({styles[x.name] for x in y.standings}) == len(y.standings) for y in boards)
    assert [paper.line_styles([])[x] for x in paper.FIVE] == [styles[x] for x in paper.FIVE]
    board = next(x for x in boards if x.name == "gb200-mini-bound")
    picture = pictures.board_pictures(board, styles)[f"{board.name}-gap.svg"].decode()
    colours = set(re.findall(r"stroke: (#\w{6});[^/]* stroke-width: 1.8", picture))
    assert len(colours) == len(board.standings)


@pytest.mark.usefixtures("no_pictures")
def test_the_papers_heuristics_are_marked_and_linked(tmp_path):
    for name, seconds in ("mine", 1.0), ("nearest-fixing", 5.0):
        leaderboard.add(simulated(name, seconds, "tolerance"), tmp_path)
    leader = simulated("nearest-fixing", 5.0, "tolerance")
    leaderboard.add(simulated("rmp-fixing", 20.0, "tolerance"), tmp_path, leader=leader)
    tables, front = leaderboard.build(tmp_path, repository="https://example.org/tree/")
    page = front.with_name("synth10-mini-tolerance.html").read_text("utf-8")
    marked = re.findall(r'class="who">([^<]*)</span> <span class="tag"', page)
    assert marked == ["nearest-fixing", "rmp-fixing"]
    assert all("Among them, nearest-fixing leads." in x for x in (page, tables.read_text("utf-8")))
    for path in "baselines/rmp_fixing.py", "leaderboards/synth10-mini-tolerance/mine.json":
        assert f'href="https://example.org/tree/{path}"' in page
    with pytest.raises(InputError, match="https://"):
        leaderboard.build(tmp_path, repository="javascript:alert(1)")


def test_a_readme_that_marks_a_place_says_what_there_is_to_beat(tmp_path, monkeypatch):
    monkeypatch.setattr(headline, "_BOARDS", [("synth10", "tolerance")])
    folder, readme = tmp_path / "boards", tmp_path / "README.md"
    readme.write_text(f"Before\n{headline._START}\nstale\n{headline._END}\nAfter\n")
    leaderboard.add(simulated("x", 2.0, "tolerance"), folder, name="a|\\1")
    leaderboard.build(folder, site=False)
    text = readme.read_text("utf-8")
    assert text.startswith("Before\n") and text.endswith("After\n") and "stale" not in text
    assert r"| 2.00 s by a\|\\1 |" in text and "(boards/to-beat.svg)" in text
    assert "2.00 s" in ElementTree.parse(folder / "to-beat.svg").getroot().itertext()
    assert leaderboard.is_current(folder)
    readme.write_text(text.replace("2.00", "1.00"), "utf-8")
    assert not leaderboard.is_current(folder)


def test_pages_need_no_network_and_run_nothing_from_an_entry(pages, built):
    assert [page["pictures"] for page in pages] == [[], [True, True], [True, True], []]
    ids = pages[0]["ids"] + pages[3]["ids"]
    for page in pages:
        assert page["scripts"] == 1
        assert all(x.startswith(((built / "site").as_uri(), "data:")) for x in page["loaded"])
        for link in set(page["links"]) - {"https://example.org/?a=1&b=2"}:
            file, _, anchor = link.partition("#")
            assert (built / "site" / file).exists()
            assert not anchor or file.endswith(".md") or anchor in page["ids"] + ids
    assert "../synth10-mini-bound/slow.json" in pages[2]["links"]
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
    assert seconds[gaps <= 4] == pytest.approx([2], rel=0.05)  # where the runs stop, so does it
    labels = [x.get_text() for x in figure.legends[0].get_texts()]
    assert labels == ["slow-machine", "claims †, unranked"]


@pytest.mark.usefixtures("no_pictures")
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


@pytest.mark.parametrize("name", ["README.md", "site/index.html", "site/site.css"])
def test_does_not_overwrite_what_it_did_not_write(tmp_path, name):
    (tmp_path / "site").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="will not overwrite"):
        leaderboard.build(tmp_path)
    assert [x.read_text() for x in tmp_path.rglob("*.*")] == ["mine"]
    leaderboard.build(tmp_path, force=True)
    assert (tmp_path / name).read_text() != "mine"
