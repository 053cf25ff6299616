"""Put the runs of several folders side by side."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from mlcseg.core.fluence_map import distinct_names
from mlcseg.core.plain_text import printable
from mlcseg.studies.findings import Findings, findings_of, judged
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.waits import announced


@announced("reading the studies")
def compared(folders: Sequence[Path]) -> Findings:
    """Join the runs of several folders, on the instances that all of them have.

    A method that is in several folders gets the name of each folder as a prefix.
    """
    studies = [findings_of(folder) for folder in folders]
    _require_comparable(folders, studies)
    if len(studies) == 1:
        return studies[0]
    keys = [set(one.runs["hash"]) for one in studies]
    if not (shared := set.intersection(*keys)):
        raise InputError(
            f"{' and '.join(map(str, folders))} cannot be compared: no instance has the same map, "
            "problem and rules in all of them; report on each alone"
        )
    names = _short_names(folders)
    folders_with = Counter(label for one in studies for label in one.runs["method"].unique())
    known_as = studies[0].runs.groupby("hash")["instance"].first()
    runs, traces, first = [], [], 0
    for name, study in zip(names, studies, strict=True):
        own, label = study.runs, study.runs["method"]
        own = own.assign(
            run=own["run"] + first,
            method=label.where(label.map(folders_with) == 1, f"{name}: " + label),
            instance=own["hash"].map(known_as),
        )
        runs.append(own := own[own["hash"].isin(shared)])
        moved = study.traces.assign(run=study.traces["run"] + first)
        traces.append(moved[moved["run"].isin(own["run"])])
        first += int(study.runs["run"].max()) + 1
    table, trace = pd.concat(runs, ignore_index=True), pd.concat(traces, ignore_index=True)
    least = ["best_objective", "best_beam_on_time"]
    table[least] = table.groupby("hash")[least].transform("min")
    table["best_bound"] = table.groupby("hash")["best_bound"].transform("max")
    remarks = [remark for study in studies for remark in study.remarks]
    if left_out := len(set.union(*keys) - shared):
        remarks.append(f"Instances left out, since not all folders have them: {left_out:,}.")
    if table["machine"][table["machine"] != ""].nunique() > 1:
        remarks.append("The runs come from different machines, so their times may not compare.")
    descriptions = [one for study in studies for one in study.sources.values()]
    sources, settings = dict(zip(names, descriptions, strict=True)), studies[0].settings
    return Findings(judged(table, trace, settings), trace, settings, sources, tuple(remarks))


def _require_comparable(folders: Sequence[Path], studies: Sequence[Findings]) -> None:
    first = asdict(studies[0].settings)
    for number, (folder, study) in enumerate(zip(folders, studies, strict=True)):
        if study.runs.empty:
            raise InputError(f"{folder} holds no finished run; resume its study first")
        if any(folder.samefile(earlier) for earlier in folders[:number]):
            raise InputError(f"{folder} is given twice; name each folder once")
        for name, value in asdict(study.settings).items():
            if value != first[name] and name != "lp_bound":
                raise InputError(
                    f"{folders[0]} and {folder} cannot be compared: {name} is {first[name]:g} in "
                    f"one and {value:g} in the other; run them with the same limits"
                )


def _short_names(folders: Sequence[Path]) -> list[str]:
    """Use the folders' own names, or their paths where those are alike."""
    names = [folder.resolve().name for folder in folders]
    return distinct_names(
        map(printable, names if len({*names}) == len(names) else map(str, folders))
    )
