"""`fishrig analyze looming`: where along the sphere's path the cells are most informative."""

from analysis import InputError
from analysis.focus import FocusSettings, Population
from rig._analyze._subject import Subject
from rig._analyze._subjects import _looming_report as sections
from rig._analyze._subjects._looming_inputs import MAX_CONDITIONS, LoomingAnalysis, Part, read
from rig._analyze._work import Work
from rig._report import Report


def _report(report: Report, parts: list[Part], settings: LoomingAnalysis, work: Work) -> None:
    sweeps = [sweep for part in parts for sweep in part.sweeps]
    if (count := len({sweep.condition for sweep in sweeps})) > MAX_CONDITIONS:
        raise InputError(
            f"The inputs have {count} conditions, and the limit is {MAX_CONDITIONS}. "
            "Analyse them in groups."
        )
    population = Population(_readout_settings(report, parts, settings))
    population.add(sweeps)
    results = population.results()
    if not results:
        raise InputError(
            "No sweep is in the direction that excites its cell: looming pools ON cells with "
            "brass and OFF cells with plastic, and receding the others. Check cell_types and "
            "material."
        )
    work.step("Drawing")
    report.result = {"conditions": [result.summary() for result in results]}
    for result in results:
        report.finding(f"{result.headline[0].upper()}{result.headline[1:]}.")
        if result.status != "ok":
            report.warn(f"{result.condition.label}: {sections.ADVICE[result.status]}")
        if result.condition.adaptive:
            report.warn(
                "In adaptive trials the cells' own bursts end the approach, which biases the "
                "curves where few sweeps are left. Use fixed paths to locate the focal point."
            )
    for section in sections.SECTIONS:
        section(report, population, results)


def _readout_settings(report: Report, parts: list[Part], given: LoomingAnalysis) -> FocusSettings:
    """Those of the first session's live readouts, but for any that the user has set."""
    chosen = given.model_dump(include=given.model_fields_set & FocusSettings.model_fields.keys())
    recorded = [part.recorded.model_copy(update=chosen) for part in parts if part.recorded]
    if len(set(recorded)) > 1:
        report.warn("The sessions were run with different focus settings. The first's are used.")
    used = recorded[0] if recorded else FocusSettings(**chosen)
    values = used.model_dump(mode="json")
    report.parameters = [(key, values.get(key, old), text) for key, old, text in report.parameters]
    return used


SUBJECT = Subject(
    title="Sensory focus",
    help="Rate, burst fraction, Fisher information and focal point, from looming sessions, spike "
    "tables or Spike2 files.",
    settings=LoomingAnalysis,
    read=read,
    report=_report,
    experiments=("looming", "looming-adaptive"),
    claims=lambda path: path.suffix.lower() == ".smr",
    shortcuts={"--trigger": "trigger"},
)
