"""Randomize experiments with the cube method, from a baseline file to a pre-analysis plan."""

from importlib import import_module
from typing import TYPE_CHECKING

from cubenb.version import __version__ as __version__

if TYPE_CHECKING:
    from cubenb.balance.check import check_balance as check_balance
    from cubenb.balance.expected import expected_balance as expected_balance
    from cubenb.data.example import example_data as example_data
    from cubenb.data.example import example_endline as example_endline
    from cubenb.data.reader import read_table as read_table
    from cubenb.designs.allocation import budget_probabilities as budget_probabilities
    from cubenb.designs.allocation import neyman_probabilities as neyman_probabilities
    from cubenb.designs.arms import factorial_arms as factorial_arms
    from cubenb.designs.design import Assignment as Assignment
    from cubenb.designs.design import Design as Design
    from cubenb.designs.external import existing_assignment as existing_assignment
    from cubenb.designs.plan import Plan as Plan
    from cubenb.designs.sample.eligibility import ANY as ANY
    from cubenb.engine.cube.path import cube_path as cube_path
    from cubenb.errors import CubenbError as CubenbError
    from cubenb.errors import CubenbWarning as CubenbWarning
    from cubenb.inference.analyze import analyze as analyze
    from cubenb.inference.attrition.bounds import attrition_bounds as attrition_bounds
    from cubenb.inference.effects import estimate_effects as estimate_effects
    from cubenb.inference.randomization.fisher import randomization_test as randomization_test
    from cubenb.power_analysis.comparison import compare_designs as compare_designs
    from cubenb.power_analysis.detectable import minimum_detectable_effect as minimum_detectable_effect
    from cubenb.power_analysis.detectable import power as power
    from cubenb.power_analysis.detectable import power_curve as power_curve
    from cubenb.power_analysis.detectable import required_sample_size as required_sample_size
    from cubenb.report.balance.table import export_balance_table as export_balance_table
    from cubenb.report.export import export_analysis as export_analysis
    from cubenb.report.export import export_plan as export_plan
    from cubenb.report.results.table import export_results_table as export_results_table
    from cubenb.study.commitment import commit_seed as commit_seed
    from cubenb.study.exports import export_assignment as export_assignment
    from cubenb.study.load import load_study as load_study
    from cubenb.study.save import save_study as save_study
    from cubenb.study.save import update_plan as update_plan
    from cubenb.study.verify import verify_study as verify_study
    from cubenb.study.waves.add import add_wave as add_wave

# Each name is imported on first use, so that `import cubenb` and `cubenb --help` are instant.
_HOMES = {
    "ANY": "designs.sample.eligibility",
    "Assignment": "designs.design",
    "CubenbError": "errors",
    "CubenbWarning": "errors",
    "Design": "designs.design",
    "Plan": "designs.plan",
    "add_wave": "study.waves.add",
    "analyze": "inference.analyze",
    "attrition_bounds": "inference.attrition.bounds",
    "budget_probabilities": "designs.allocation",
    "check_balance": "balance.check",
    "commit_seed": "study.commitment",
    "compare_designs": "power_analysis.comparison",
    "cube_path": "engine.cube.path",
    "estimate_effects": "inference.effects",
    "example_data": "data.example",
    "example_endline": "data.example",
    "existing_assignment": "designs.external",
    "expected_balance": "balance.expected",
    "export_analysis": "report.export",
    "export_assignment": "study.exports",
    "export_balance_table": "report.balance.table",
    "export_plan": "report.export",
    "export_results_table": "report.results.table",
    "factorial_arms": "designs.arms",
    "load_study": "study.load",
    "minimum_detectable_effect": "power_analysis.detectable",
    "neyman_probabilities": "designs.allocation",
    "power": "power_analysis.detectable",
    "power_curve": "power_analysis.detectable",
    "randomization_test": "inference.randomization.fisher",
    "read_table": "data.reader",
    "required_sample_size": "power_analysis.detectable",
    "save_study": "study.save",
    "update_plan": "study.save",
    "verify_study": "study.verify",
}
__all__ = list(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'cubenb' has no attribute '{name}'")
        return getattr(import_module(f"cubenb.{_HOMES[name]}"), name)
