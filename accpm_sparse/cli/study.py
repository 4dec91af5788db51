"""accpm study"""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..core.options import Options
from ..files.output import claim, write_csv
from ..studies.grid import Study, find_study, key_of, load_study
from ..studies.process import Measured
from ..studies.runner import JOURNAL, finished, launcher, recorded
from ..studies.tables import exponent_rows, label, markdown, outcomes, result_rows, series_of, varied_axes
from ..support.errors import InputError

_OUTPUTS = ("results.csv", "exponents.csv", "study.png")


def run(given: Namespace) -> int:
    Options(workers=given.workers, scheduler=given.scheduler)
    try:
        path = find_study(given.grid)
        study = load_study(path, given.preset, given.rival)
        study = replace(study, workers=given.workers or study.workers)
        folder = given.output or Path("results", path.stem + (f"-{given.preset}" if given.preset else ""))
        folder.mkdir(parents=True, exist_ok=True)
        for name in _OUTPUTS:  # a folder with a journal is a study's own
            claim(folder / name, given.force or (folder / JOURNAL).exists())
        done, varied = recorded(folder), varied_axes(study.runs)
        print(f"{len(study.runs)} runs, {sum(key_of(each) not in done for each in study.runs)} to do", flush=True)
        with launcher(study, given.scheduler) as where:
            for each in finished(study, done, folder, where):
                print(_line(label(each, varied), done[key_of(each)]), flush=True)
    except OSError as error:
        raise InputError(f"{error.filename or given.grid}: {error.strerror or error}") from None
    _conclude(study, done, folder)
    return 0


def _line(name: str, record: Measured) -> str:
    how = f"{record['seconds']:.2f} s" if "seconds" in record else record.get("error")
    return f"{name or 'the run'}: {record['status']}" + f", {how}" * bool(how)


def _conclude(study: Study, done: dict[str, Measured], folder: Path) -> None:
    from ..studies.plots import study_figure
    from ..trace.plots import save

    found, (results, exponents, picture) = outcomes(study.runs, done), (folder / name for name in _OUTPUTS)
    series = series_of(found)
    write_csv(results, *result_rows(found))
    write_csv(exponents, *exponent_rows(series))
    save(study_figure(found, series), picture)
    print(markdown(*exponent_rows(series)), f"wrote {', '.join(_OUTPUTS)} in {folder}", sep="\n")
    if left := sum(record["status"] in ("not_run", "lost") for record in found.records):
        print(f"{left} runs were lost or did not fit in the budget; the same command continues the study")
