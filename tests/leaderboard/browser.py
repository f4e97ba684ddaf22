"""Opening the site in headless Chromium, from files and with no network."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<script>
function probe(frame) {
  const window = frame.contentWindow, page = frame.contentDocument;
  for (const part of page.querySelectorAll("details")) part.open = true;
  const table = page.querySelector("table");
  const names = () => [...table.querySelectorAll("td.name .who")].map((x) => x.textContent);
  const ties = () => Object.fromEntries([...table.querySelectorAll(".tie")].map((x) =>
    [x.parentNode.querySelector(".who").textContent, x.textContent]));
  const report = {names: names(), sorted: {}, text: page.body.innerText};
  report.ties = [ties()];
  for (const button of table.querySelectorAll("th button")) {
    report.sorted[button.textContent] = [0, 1].map(() => (button.click(), names()));
    report.ties.push(ties());
  }
  // The titles whose buttons leave the rows as they are, although their cells differ.
  report.idle = [...page.querySelectorAll("th button")].filter((button) => {
    const body = button.closest("table").tBodies[0], k = button.parentNode.cellIndex;
    const cells = () => [...body.rows].map((row) => row.cells[k].textContent);
    const [up, down] = [0, 1].map(() => (button.click(), cells()));
    const differ = new Set(up.filter((x) => x !== "-")).size > 1;
    return differ && up.every((x, row) => x === down[row]);
  }).map((x) => x.textContent);
  report.tables = [...page.querySelectorAll("table")].map((each) =>
    [...each.rows].map((row) => [...row.cells].map((x) => x.textContent.replace(/\\s+/g, " "))));
  // A cell is clipped if it passes its frame or the window, or if its text passes the cell.
  report.clipped = [...page.querySelectorAll("th, td")].filter((cell) => {
    const frame = cell.closest(".scroll").getBoundingClientRect();
    const edge = Math.min(frame.right, window.innerWidth);
    return cell.getBoundingClientRect().right > edge + 1 || cell.scrollWidth > cell.clientWidth + 1;
  }).map((x) => x.textContent);
  report.unranked = [...table.querySelectorAll(".unranked .who")].map((x) => x.textContent);
  report.ids = [...page.querySelectorAll("[id]")].map((x) => x.id);
  report.overflow = page.documentElement.scrollWidth - window.innerWidth;
  report.pictures = [...page.images].map((x) => x.naturalWidth > 0);
  report.scripts = page.scripts.length;
  report.loaded = [...page.querySelectorAll("[src], link")].map((x) => x.src || x.href);
  report.links = [...page.links].map((x) => x.getAttribute("href"));
  return report;
}
onload = () => {
  const reports = [...document.querySelectorAll("iframe")].map(probe);
  document.querySelector("pre").textContent = JSON.stringify(reports);
};
</script>
"""


def open_pages(pages, scratch, width=400):
    """What each page shows, unfolded, and what its first table does when its titles are clicked."""
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.skip("needs Chromium: apt-get install chromium")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    frames = (f'<iframe src="{x.as_uri()}" width="{width}"></iframe>' for x in pages)
    (scratch / "probe.html").write_text(PROBE + "".join(frames))
    done = subprocess.run(
        [
            program,
            "--headless",
            *["--no-sandbox"] * is_root,  # without which root cannot start it
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--allow-file-access-from-files",
            "--hide-scrollbars",
            f"--user-data-dir={scratch / 'profile'}",
            "--dump-dom",
            (scratch / "probe.html").as_uri(),
        ],
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    found = re.search("<pre>(.+)</pre>", done.stdout, re.DOTALL)
    assert found, done.stderr[-2000:]
    return json.loads(html.unescape(found[1]))
