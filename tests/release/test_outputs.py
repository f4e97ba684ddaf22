"""Every ``--json`` output keeps the keys and the exit code that it had in each release."""

from tests.release.outputs import LINES, keys_of, run_all
from tests.release.surface import RELEASES, pinned


def test_json_keys(tmp_path):
    """One test, since the commands build on each other and should run only once."""
    done, faults = run_all(tmp_path), []
    released = [pinned(release, "outputs.json") for release in RELEASES]
    assert released[-1].keys() <= done.keys()
    for expected_code, line in LINES:
        keys = {key for each in released for key in each.get(line, ())}
        code, out, err = done[line]
        if code != expected_code or not out:
            faults.append(f"`{line}` exits with {code}: {err}")
        elif lost := sorted(keys - set(keys_of(out))):
            faults.append(f"`{line}` lost {', '.join(lost)}")
    assert not faults, "\n".join(faults)
