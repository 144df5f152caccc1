"""Drawing a saved study again, and saying what differs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cubenb.arrays import Codes
from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment, Design
from cubenb.designs.history import software_versions
from cubenb.designs.waves.drawing import draw_every_wave
from cubenb.display import Prose
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError, collect_cautions, first_few
from cubenb.notes import private_note
from cubenb.study.atomic import PathLike
from cubenb.study.baseline import Baseline, match_baseline
from cubenb.study.commitment import keeps_commitment
from cubenb.study.lists.check import LIST_FILE, Findings, check_list
from cubenb.study.load import OpenedStudy, open_study
from cubenb.study.record import list_columns_of
from cubenb.version import ALGORITHM_VERSION


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Prose):
    """The outcome of `verify_study`. It is true if nothing differs."""

    folder: Path
    differences: tuple[str, ...]
    confirmed: tuple[str, ...]
    notes: tuple[str, ...]
    changed_ids: tuple[str, ...]  # every ID whose arm is another when drawn again

    @property
    def ok(self) -> bool:
        return not self.differences

    def __bool__(self) -> bool:
        return self.ok

    def _parts(self) -> list[str]:
        verdict = f"The study in '{self.folder}' {'is verified' if self.ok else 'does NOT verify'}."
        holds = " ".join(self.confirmed)
        holds = holds if self.ok or not holds else f"What still holds: {holds}"
        return [verdict, *self.differences, holds, *(f"Note: {note}" for note in self.notes)]


def verify_study(folder: PathLike, *, baseline: Baseline | None = None) -> Verification:
    """Check a study's files, draw again from its data, options and seed, and compare every unit's arm.

    With `baseline`, the original file or table, also check that the saved columns are that baseline's.
    """
    study = open_study(folder)
    findings = Findings(differences=list(study.damage))
    changed: list[str] = []
    if (assignment := study.assignment) is not None:
        changed = _draw_again(assignment, findings)
        findings.extend(check_list(study.list_file, assignment, list_columns_of(study.record)))
        _check_commitment(assignment, findings)
        if not study.damage:
            findings.confirmed.append(f"The data's fingerprint is {study.record['data']['fingerprint']}.")
            findings.notes += _past(study, assignment)
        if baseline is not None:
            _check_baseline(assignment.design, baseline, findings)
    return Verification(
        study.folder,
        tuple(findings.differences),
        tuple(findings.confirmed),
        tuple(private_note("study", text) for text in findings.notes),
        tuple(changed),
    )


def _draw_again(assignment: Assignment, findings: Findings) -> list[str]:
    design, waves = assignment.design, assignment.later_waves
    if assignment.seed is None:
        checked = "Only the later waves were drawn again." if waves else "Only the files were checked."
        findings.notes.append(f"This trial was randomized elsewhere, so there is no seed to draw from. {checked}")
        if not waves:
            return []
    for software in (assignment.software, *(wave.software for wave in waves)):
        if (algorithm := software.get("algorithm")) != ALGORITHM_VERSION:
            findings.differences.append(
                f"The draw cannot be repeated here: it was made by version {algorithm} of the algorithm, and this "
                f"release has version {ALGORITHM_VERSION}. Verify it with cubenb {software.get('cubenb')}."
            )
            return []
    try:
        with collect_cautions():
            again = _replay_waves(assignment, findings) if waves else design.randomize(assignment.seed).arm_codes
    except CubenbError as refusal:
        findings.differences.append(f"The draw cannot be repeated. {refusal}")
        return []
    changed = list(design.ids[again != assignment.arm_codes])
    if changed:
        findings.differences.append(
            f"Drawn again from the data, options and seed, {len(changed):,} of the {design.n:,} IDs get another arm "
            f"than the study records: {first_few(changed, 10)}."
        )
    else:
        counts = ", ".join(f"{arm} {count:,}" for arm, count in assignment.counts.items())
        seeds = f"the seeds of its {design.wave_count:,} waves" if waves else "its seed"
        findings.confirmed.append(f"Drawn again from {seeds}, all {design.n:,} rows get the same arm ({counts}).")
    if design.landing == "lp":
        findings.notes.append(_about_the_solver(assignment, reproduced=not changed))
    return changed


def _replay_waves(assignment: Assignment, findings: Findings) -> Codes:
    design, waves = assignment.design, assignment.later_waves
    if [wave.rows for wave in waves] != np.bincount(design.wave_of_row)[2:].tolist():
        raise CubenbError("The record of the waves does not fit the rows that they have.")
    opening = assignment.unit_codes if assignment.seed is None else checked_seed(assignment.seed)
    codes, slots = draw_every_wave(design.wave_sampler, opening, [checked_seed(wave.seed) for wave in waves])
    if altered := [wave.number for wave, digits in zip(waves, slots, strict=True) if wave.slots != digits]:
        findings.differences.append(f"Drawn again, these waves differ from their record: {first_few(altered)}.")
    return codes[design.unit_of_row]


def _about_the_solver(assignment: Assignment, *, reproduced: bool) -> str:
    then, now = assignment.software.get("scipy"), software_versions()["scipy"]
    depends = (
        f"The linear program that assigns the last few units depends on SciPy's solver. The draw was made "
        f"with SciPy {then}"
    )
    if then == now:
        return f"{depends}, as here; another version may assign the last few units differently."
    return f"{depends}, and this is {now}" + ("." if reproduced else f". Install scipy=={then} and verify again.")


def _check_commitment(assignment: Assignment, findings: Findings) -> None:
    commitment = assignment.plan.commitment
    if commitment is None:
        return
    if keeps_commitment(assignment.plan, assignment.seed):
        findings.confirmed.append(
            f"The seed is the one committed to as {commitment}; compare that with the plan filed before the draw."
        )
    elif assignment.plan.commitment_salt is None:
        findings.differences.append(f"The commitment {commitment} cannot be checked, because its salt was not saved.")
    else:
        findings.differences.append(f"The seed of this draw is not the one committed to as {commitment}.")


def _check_baseline(design: Design, baseline: Baseline, findings: Findings) -> None:
    matched = match_baseline(design, baseline)
    saved, given = provenance_of(design.data), provenance_of(matched.table)
    same_file = bool(saved.sha256) and saved.sha256 == given.sha256
    differences = matched.differences()
    findings.differences += differences
    if not matched.covered.all():
        held = first_few(np.unique(design.wave_of_row[matched.covered]).tolist())
        findings.notes.append(f"The baseline was compared only with the waves that it holds: {held}.")
        findings.confirmed += [] if differences else ["It has their IDs, and their values in every column used."]
        return
    if not differences:
        findings.confirmed.append("The baseline has the same IDs and the same values in every column used.")
    if design.eligibility is not None and not differences:
        if design.eligibility.passed_by(matched.table) is None or matched.ineligible < design.eligibility.excluded:
            findings.notes.append(
                "The baseline lacks the ineligible rows or the rule's columns, so their count is unchecked."
            )
        else:
            findings.confirmed.append(
                f"The eligibility rule leaves out {matched.ineligible:,} of its rows, as recorded."
            )
    if same_file and differences:
        findings.notes.append(
            "The baseline comes from the very file that the study does, so one of the two tables was filtered or "
            "changed after that file was read. Verify against the table that was given to Design."
        )
    elif saved.sha256 and given.sha256 and not same_file and design.wave_count == 1:
        findings.notes.append(f"The baseline file is not byte for byte the '{saved.file_name}' that was randomized.")


def _past(study: OpenedStudy, assignment: Assignment) -> list[str]:
    notes = [
        f"An earlier draw was replaced on {draw.replaced_at[:10]}. "
        + (f"The reason given: {draw.reason}" if draw.reason else "No reason was given.")
        for draw in assignment.history
    ]
    notes += filter(None, [assignment.plan_changes])
    if not study.settled:
        notes.append(
            f"A save was cut short, and this folder cannot be written to finish it, so the {LIST_FILE} that you see "
            "may be the earlier one. Close its files in other programs, or copy the folder, and verify again."
        )
    return notes
