"""`consol plot`."""

from pathlib import Path

from consol.cli.console import leads, say, warn
from consol.cli.options import QuietOption, ResultArgument


def plot(folder: ResultArgument, quiet: QuietOption = False) -> None:
    """Draw the figures of a result, and write its report.

    The figures go to DIR/figures/. DIR/report.html holds them too, with the inputs and the outcome.
    """
    from consol.studies.ensemble.files import is_ensemble

    if not leads():
        return
    if is_ensemble(folder):
        from consol.studies.ensemble.figures import draw_ensemble
        from consol.studies.ensemble.files import open_ensemble

        figures, report = draw_ensemble(open_ensemble(folder), folder), ""
    elif (folder / "fit.json").is_file() or (folder / "seek.json").is_file():
        figures, report = _draw_study(folder), f"\nReport: {folder / 'report.html'}"
    else:
        from consol.output.report import plot as draw

        plots = draw(folder, all_cores=True)
        for remark in plots.remarks:
            warn(remark)
        figures, report = plots.figures, f"\nReport: {plots.report}"
    if not quiet:
        say(f"Figures in {folder / 'figures'}: {', '.join(path.name for path in figures)}{report}")


def _draw_study(folder: Path) -> tuple[Path, ...]:
    from consol.output.store.manifest import recording
    from consol.studies.fit import outcome as fit
    from consol.studies.fit.report import draw_fit
    from consol.studies.seek import outcome as seek
    from consol.studies.seek.report import draw_seek

    if (folder / fit.SUMMARY).is_file():
        with recording(folder, fit.LAYOUT):
            return draw_fit(fit.open_fit(folder), folder)
    with recording(folder, seek.LAYOUT):
        return draw_seek(seek.open_seek(folder), folder)
