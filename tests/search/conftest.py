from tests.workers import no_run_is_starved, warm_workers  # noqa: F401
