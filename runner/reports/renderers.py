"""What `print` and a notebook show of each type. Importing this module registers it all."""

from snowbound.formulations.base import Formulation
from snowbound.problems.display import as_html, as_text
from snowbound.problems.duals import Duals
from snowbound.problems.spelling import for_console
from snowbound.problems.traveler.policy import Check, Go, Stop
from snowbound.runner.comparison import Comparison
from snowbound.runner.gaps import Gap
from snowbound.runner.reports.dual_tables import duals_html, duals_text
from snowbound.runner.reports.gap_text import describe_gap
from snowbound.runner.reports.model_outline import formulation_html, formulation_text
from snowbound.runner.reports.pages import comparison_html, result_html
from snowbound.runner.reports.policy_outline import policy_html, policy_text
from snowbound.runner.reports.sensitivity_tables import sensitivity_html, sensitivity_text
from snowbound.runner.reports.text import describe, describe_comparison
from snowbound.runner.result import Result
from snowbound.runner.sensitivities import Sensitivity

as_text.register(Result, lambda result: for_console(describe(result)))
as_text.register(Comparison, lambda comparison: for_console(describe_comparison(comparison)))
as_text.register(Gap, lambda gap: for_console(describe_gap(gap)))
as_text.register(Duals, lambda duals: for_console(duals_text(duals)))
as_text.register(Formulation, lambda formulation: for_console(formulation_text(formulation)))
as_text.register(Sensitivity, lambda table: for_console(sensitivity_text(table)))
as_html.register(Sensitivity, sensitivity_html)
as_html.register(Result, result_html)
as_html.register(Comparison, comparison_html)
as_html.register(Duals, duals_html)
as_html.register(Formulation, formulation_html)
for node in (Go, Check, Stop):
    as_text.register(node, lambda policy: for_console(policy_text(policy)))
    as_html.register(node, policy_html)
